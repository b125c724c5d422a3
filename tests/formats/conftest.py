import pandas as pd
import pytest

import qtlag


@pytest.fixture
def read(tmp_path):
    def saved(content, **options):
        if not isinstance(content, str | bytes):
            content = pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return qtlag.read(tmp_path / "table", **options)

    return saved
