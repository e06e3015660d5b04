import numpy as np
import pytest
import soundfile

from tests.csound.documents import document
from tests.csound.examples import beside_csound
from tests.support.oracle import PARITY_DB, difference_db
from tests.support.peers import require


@pytest.fixture
def agrees(tmp_path):
    require("csound")

    def check(*arguments, **named):
        (path := tmp_path / "x.csd").write_text(document(*arguments, **named))
        soundfile.write(tmp_path / "a.wav", np.sin(np.arange(900) / 9) / 2, 8000)
        soundfile.write(tmp_path / "b.wav", np.sin(np.arange(500) / 3) / 2, 4000)
        assert difference_db(*beside_csound(path, path)) < PARITY_DB

    return check
