from tests.cohort.conftest import cli, page_of_eight, prepared

__all__ = ["cli", "page_of_eight", "prepared"]
