"""A symmetric matrix with an empty diagonal has its first row down its side, as names are."""

import pytest

import tocsin

REST = ",90,20,75\n90,,80,10\n20,80,,95\n75,10,95,\n"


def read(tmp_path, corner):
    (tmp_path / "links.csv").write_text(corner + REST)
    (tmp_path / "site.yaml").write_text("links: {file: links.csv, min_quality: 70}")
    return tocsin.load(tmp_path / "site.yaml")


def test_it_is_refused_with_the_way_to_settle_it(tmp_path):
    with pytest.raises(tocsin.InputError, match="names or qualities; in the empty corner"):
        read(tmp_path, "")


def test_the_corner_settles_it(tmp_path):
    assert read(tmp_path, "name").names == ("90", "20", "75")
    assert read(tmp_path, "0").names == ("0", "1", "2", "3")
