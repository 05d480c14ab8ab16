RUNNING: int

class Line:
    slope: float
