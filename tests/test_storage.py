import os

import numpy as np
import pytest

from fd_gym.errors import InputError
from fd_gym.storage import atomic_path, cached_arrays, can_cache, write_text


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    def fail_halfway():
        with atomic_path(tmp_path / "out.txt") as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    write_text(tmp_path / "out.txt", "old")
    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link.txt").symlink_to(tmp_path / "real.txt")
    write_text(tmp_path / "link.txt", "new")
    assert (tmp_path / "link.txt").is_symlink()
    assert (tmp_path / "real.txt").read_text() == "new"


def test_a_pipe_is_refused_and_kept(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a file"):
        write_text(tmp_path / "pipe", "text")
    assert (tmp_path / "pipe").is_fifo()


def test_a_user_with_no_home_has_no_cache_and_no_stray_folder(tmp_path, monkeypatch):
    """As under a container's `--user`, whose number is in no list of users."""
    for name in ("FD_GYM_CACHE", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pytest.importorskip("pwd"), "getpwuid", {}.__getitem__)
    monkeypatch.chdir(tmp_path)
    assert cached_arrays("sample", lambda: {"ones": np.ones(2)})["ones"].tolist() == [1, 1]
    assert list(tmp_path.iterdir()) == []
    assert not can_cache()
