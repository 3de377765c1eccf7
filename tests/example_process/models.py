from tests.example_process.c1.flow import C1

__all__ = ["C1"]
