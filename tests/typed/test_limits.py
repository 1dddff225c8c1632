"""Input past a limit is refused without being unpacked, in a process whose memory is capped."""

import io
import resource
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from hypsos.formats import limits


def too_large(path):
    with path.open("wb") as file:
        file.truncate(50 * limits.MAX_FILE_BYTES)


def far_cell(path, place):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[place] = "from", 1
    book.save(output := io.BytesIO())
    path.write_bytes(output.getvalue())


def inflating(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed,
        packed.open("xl/a.xml", "w") as member,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // 10**7 + 1):
            member.write(bytes(10**7))


def repeating(path):
    cell = '<table:table-cell office:value="1" table:number-columns-repeated="400"/>'
    with zipfile.ZipFile(path, "w") as packed:
        packed.writestr("content.xml", f'<table:table><table:table-row table:number-rows-repeated="1000000">{cell}')


FILES = {
    "bytes": too_large,
    "characters": lambda path: path.write_text("from,to,dh_m\nA,B," + "1" * 20_000_000),
    "columns": lambda path: path.write_text("from,to,dh_m" + ",x" * limits.MAX_COLUMNS + "\nA,B,1\n"),
    "width": lambda path: far_cell(path, "XFD1048576"),
    "cells": lambda path: far_cell(path, "CZ1048576"),
    "unpacked": inflating,
    "area": repeating,
}


@pytest.mark.parametrize("words", FILES)
def test_input_past_a_limit_is_refused(tmp_path, words):
    FILES[words](tmp_path / "file")
    done = subprocess.run(
        [sys.executable, "-m", "hypsos", "read", tmp_path / "file"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (700_000_000,) * 2),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (1, "")
    assert "past-limit" in done.stdout
    assert words in done.stdout
