class Line:
    slope: float
    status: int
