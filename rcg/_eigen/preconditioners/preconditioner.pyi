class Preconditioner:
    is_entrywise: bool
    scale: float
    @property
    def shared_entries(self) -> int | None: ...
