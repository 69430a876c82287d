"""Units, totals, thousands and code pages, in each kind of table."""

import pytest

import tocsin
from tocsin.errors import InputError
from tocsin.formats import read_events
from tocsin.formats.history.reading import read_history
from tocsin.formats.text.notation import Notation
from tocsin.model.recording import Source

PAGES = [
    ("Кухня", "cp1251"),
    ("Зал", "cp1251"),
    ("Кухня", "koi8-r"),
    ("Кухня", "cp866"),
    ("厨房", "gbk"),
    ("一楼大门", "gbk"),
    ("廚房", "big5"),
    ("ドア", "shift_jis"),
    ("台所", "euc-jp"),
    ("부엌", "euc-kr"),
]


@pytest.mark.parametrize(
    ("table", "keys", "at"),
    [
        ("name,x,y\n,m,m\na,1,2", "", (1, 2)),
        ("name,x,y\n-,[mm],(cm)\na,1500,200", "", (1.5, 2)),
        ("name\tx\ty\nUnit\tft\tft\na\t10\t0", "", (3.048, 0)),
        ("name,x,y\na,1,2\nb,3,4.5\nTotal,4,6.5\nAverage,2,3.3", "", (1, 2)),
        ("a;1;2\nb;3;4,5\nИтого:;4;6,5", "", (1, 2)),
        ("name,x,y\na,1,2\nb,3,4\n,4,6", "", (1, 2)),
        ('name,x,y\na,"1,250","2,400.5"', "", (1250, 2400.5)),
        ("name;x;y\na;1.250;2.400,5", "", (1250, 2400.5)),
        ("a;1\u202f250;2'400.5", "", (1250, 2400.5)),
        ('name,x,y\na,"1,250",2.5', "decimal: point", (1250, 2.5)),
        ('name,x,y\na,"1,250",2.500', "decimal: comma", (1.25, 2500)),
    ],
)
def test_agents(put, site_of, table, keys, at):
    put("t.csv", table)
    site = site_of(f"agents: t.csv\n{keys}")
    assert site.agents["a"].at == pytest.approx(at)
    assert set(site.names) <= {"a", "b"}


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        ("name,x,y\n,px,px\na,1,2", "", "row of units gives 'x' in 'px'"),
        ("name,x,y\n,deg,deg\na,1,2", "", "coordinates: lon-lat"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,9,9", "", "row of totals"),
        ('name,x,y\na,"1,250",2.5', "", "'decimal: point'"),
        ("a,1,2", "decimal: dot", "point or comma"),
        ("a,1,2", "encoding: rot13", "no code page"),
    ],
)
def test_refused_agents(put, refusal, table, keys, cause):
    put("t.csv", table)
    assert cause in refusal(f"agents: t.csv\n{keys}").cause


def test_what_was_skipped_or_is_doubtful_is_said(put, site_of):
    put("t.csv", "name;x;y\na;1.250;2\nb;0;3\nTotal;1.250;5")
    totals, number = site_of("agents: t.csv").remarks
    assert "totals on line 4" in totals
    assert "decimal: comma" in number


@pytest.mark.parametrize(
    "table",
    [
        "from,to,quality\n,,%\na,b,90\nb,c,80\na,c,10\nTotal,,180",
        "a,b,0.9\nb,c,0.8\na,c,0.1\nSum,all,1.8",
        ",a,b,c,Total\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nTotal,1,2,1,4",
    ],
)
def test_links(put, site_of, arcs, table):
    put("t.csv", table)
    site = site_of("links: {file: t.csv, min_quality: 70%}")
    assert (site.names, arcs(site)) == (("a", "b", "c"), {"a>b", "b>a", "b>c", "c>b"})


@pytest.mark.parametrize("table", ["from,to\nunit,name\nb,c", "sum,a,1\na,b,2\nsum,b,3"])
def test_agents_may_be_called_unit_or_sum(put, site_of, table):
    put("t.csv", table)
    assert len(site_of("links: t.csv").links) == 2 * table.count("\n") + 2 * ("from" not in table)


@pytest.mark.parametrize(("name", "page"), PAGES)
def test_a_code_page_is_given_or_proven_by_a_name(put, site_of, refusal, name, page):
    put("t.csv", f"from,to\n{name},hall\n".encode(page))
    error = refusal("links: t.csv")
    assert (error.line, "'encoding: NAME'" in error.cause) == (2, True)
    assert f"{name!r} in {page}" in error.cause
    for keys in f"encoding: {page}", f"inputs: {{smoke: [{name}]}}":
        assert site_of(f"links: t.csv\n{keys}").names == (name, "hall")


@pytest.mark.parametrize("name", ["Küche", "Recepção", "l’été", "20 °C", "“A”", "Þú átt hús", "É"])
def test_western_text_is_still_windows_1252(put, site_of, name):
    put("t.csv", f"from,to\n{name},hall\n".encode("cp1252"))
    assert site_of("links: t.csv").names[0] == name


def test_a_single_letter_is_read_as_western_with_a_remark(put, site_of):
    put("t.csv", "from,to\nД1,hall\n".encode("cp1251"))
    assert "as Windows-1252" in site_of("links: t.csv").remarks[0]


def test_events(put, site_of):
    site = site_of("agents: [a]\ninputs: {Кухня: [a]}")
    table = 'round,input,value\ns,,\n"1,250",Кухня,1\n1 300,Кухня,0\nTotal,,1'
    file = put("e.csv", table.encode("cp1251"))
    with pytest.raises(InputError, match="--decimal point"):
        read_events(file, site)
    events = read_events(file, site, decimal="point")
    assert events == [(1250, "Кухня", True), (1300, "Кухня", False)]
    with pytest.raises(InputError, match="row of units gives 'round' in 'ms'"):
        read_events(put("e.csv", "round,input,value\nms,,\n1,Кухня,1"), site)


def test_history(put, site_of):
    rows = ["time,lux,门", ",lx,", '2024-01-01 10:00,"1,250",1', "2024-01-01 10:01,2.5,0"]
    file = put("h.csv", "\n".join([*rows, "Total,1252.5,1"]).encode("gbk"))
    site = site_of(
        "agents: {a: {sensors: {u: {history: {name: lux, above: 1000}}}}}\ninputs: {u: [a]}"
    )
    with pytest.raises(InputError, match="--encoding NAME"):
        tocsin.replay(site, file)
    with pytest.raises(InputError, match="--decimal point"):
        tocsin.replay(site, file, encoding="gbk")
    result = tocsin.replay(site, file, encoding="gbk", decimal="point")
    assert result.decisions["u"].score.episodes == 1
    file = put("h.csv", "\n".join(rows).replace("门", "大门").encode("gbk"))
    assert read_history([file], [Source("大门")], notation=Notation.of(None, None))


def test_a_log_says_which_spelling_it_left_out(put):
    file = put("h.csv", "time,sensor,value\n2024-01-13 10:00,door,1\n2024-01-13 10:01,DOOR,0")
    assert "'DOOR' is left out" in read_history([file], [Source("door")]).notes[-1]
