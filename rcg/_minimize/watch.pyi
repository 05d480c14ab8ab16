class Watch:
    extent: float
    unit_size: float
    tolerance: float
    is_stalled: bool
    def forget(self) -> None: ...
    def wait_longer(self) -> None: ...
