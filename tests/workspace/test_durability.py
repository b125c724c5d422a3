"""What is called saved is on the disk: the bytes, and then the name that leads to them."""

import errno
import os
import stat

import pytest

from qtlag.formats.writers import disk
from qtlag.review import Review
from qtlag.workspace.database import transaction
from qtlag.workspace.intake import add_file
from qtlag.workspace.store import Workspace

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")


def test_every_file_and_name_is_synced_before_the_recording_exists(monkeypatch, tmp_path, beats):
    workspace, synced, fsync = Workspace(tmp_path / "workspace"), {}, os.fsync

    def watched(descriptor):
        assert workspace.recordings() == []
        status = os.fstat(descriptor)
        is_folder = stat.S_ISDIR(status.st_mode)
        synced[status.st_ino] = is_folder and [entry.name for entry in os.scandir(descriptor)]
        fsync(descriptor)

    beats.to_csv(tmp_path / "beats.csv")
    monkeypatch.setattr(os, "fsync", watched)
    folder = workspace.folder(add_file(workspace, tmp_path / "beats.csv", Review()))
    for path in (folder, *folder.rglob("*")):
        assert path.stat().st_ino in synced
        assert path.name in synced[path.parent.stat().st_ino]


def test_sqlite_syncs_the_folder_after_a_commit(tmp_path):
    with transaction(Workspace(tmp_path).database) as connection:
        assert connection.execute("PRAGMA synchronous").fetchone()[0] == 3  # EXTRA


def test_only_a_file_system_that_cannot_sync_folders_is_excused(monkeypatch, tmp_path):
    def failing(code):
        def fsync(_):
            raise OSError(code, os.strerror(code))

        monkeypatch.setattr(os, "fsync", fsync)

    failing(errno.EINVAL)
    disk.sync_folder(tmp_path)
    failing(errno.EIO)
    with pytest.raises(OSError, match="Input/output"):
        disk.sync_folder(tmp_path)
