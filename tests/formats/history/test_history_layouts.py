import json

import pytest

from tocsin.errors import InputError
from tocsin.formats.history import reading
from tocsin.formats.history.reading import read_history
from tocsin.formats.text.reading import read_chunks
from tocsin.model.recording import UNKNOWN, Source

D, T0, T1 = "2024-02-13", "2024-02-13 13:05:00", "2024-02-13 13:05:30"
START = 1707829500
LOG = f"time,sensor,value\n{T0},a,on\n{T0},b,off\n{T1},a,off\n"


@pytest.mark.parametrize(
    "text",
    [
        LOG,
        LOG.rstrip(),
        LOG.replace("\n", "\r"),
        LOG.replace(",", ";").replace("\n", "\r\n").encode("utf-16"),
        LOG.replace(",", " | ").encode("utf-8-sig"),
        LOG.replace(",", "\t\t"),
        LOG.replace(",", " "),
        LOG + LOG.splitlines()[0],
        f"sep=,\nKüche export,,\nExported,{D}\n\n{LOG},,\n# end\n".encode("cp1252"),
        f"# value sensor time\non a {T0}\noff a {T1}\n",
        f"entity_id,state,last_changed,mode\nb,7,{T1}Z,heat\na,on,{T0}Z\na,off,{T1}Z\n",
        f"Wann;Was;Wie\n{T0};a;Open\n{T1};a;Closed\n",
        f"a,on,{T0}\na,off,{T1}\n",
        f"1,{START},a\n0,{START + 30},a\n",
        f"{T0}.0 a ON Sleeping begin\n{D}\t13:05:10\tT1\t21.5\n{T1}\ta OFF\n",
        f"{D}\t13:05:00\ta\tON\tSleep begin\n{D}\t13:05:10\tb\tON\n{D}\t13:05:30 a OFF\n",
        f"{T0} a Kitchen Sink ON Motion\n{T1} a Kitchen Sink OFF Motion\n",
        "Feb 13 2024 1:05:00 PM a on\nFeb 13 2024 1:05:30 PM a off\n",
        f"[{T0}] a on\n[{T1}] a off\n",
        f'time,sensor,value,note\n{T0},a,on,"two\nlines"\n{T1},a,off,\n',
        f"#group,false\n,result,_start,_time,_value,entity_id\n,,{D}T00:00Z,{T0}Z,1,a\n"
        f",,{D}T00:00Z,{T1}Z,0,a\n",
        f"time,a,b\n{T0},1,\n{D} 13:05:10,,1\n{T1},0.0\n",
        f"time,a\n{T1},no\n{T0},yes\n",
        f"time,a,b\n,on/off,lux\n{T0},1,5\n{T1},0,5\n",
        f"Time,a,Date\n13:05:00,TRUE,{D}\n13:05:30,FALSE,{D}\n",
        f'"date","b","a"\n"1","{T0}",5,1\n"2","{T1}",5,0\n',
        f'"b" "a"\n"{T0}" 5 1\n"{T1}" 5 0\n',
        f"a,b,time\n1,,{T0}\n1,,{T0}\n0,1,{T1}\n",
        f"TIME,A\n{T0},1\n{T1},0\n",
        "date,a,b\n1,45335.54513889,1,\n2,45335.54513889,1,\n3,45335.54548611,0,\n",
        f",a,b\n{T0},True,1\n{T1},False,1\n",
        f"time b a\n{T0} 0 1\n{T1} 1 0\n",
        f"| time | a |\n|---|---|\n| {T0} | 1 |\n| {T1} | 0 |\n",
        json.dumps(
            [
                [
                    {"entity_id": "a", "state": "on", "last_changed": f"{T0}+00:00"},
                    {"state": "off", "last_changed": f"{T1}+00:00"},
                ]
            ]
        ),
    ],
)
def test_layouts_give_the_same_signal(history, changes, text):
    recording = history(text)
    assert (recording.start, recording.end) == (START, START + 30)
    assert changes(recording) == [(0, 1), (30, 0)]


@pytest.mark.parametrize(
    ("source", "states", "codes"),
    [
        (Source("a"), "on|ON|unavailable|null||Clear|1.0|not_home", [1, 2, 0, 1, 0]),
        (Source("a", invert=True), "on|unknown|off", [0, 2, 1]),
        (Source("a", on=("closed",), off=("open",)), "Closed|open", [1, 0]),
        (Source("a", on=("ring",)), "ring|off", [1, 0]),
        (
            Source("a", on=("not_home",), otherwise=False),
            "home|not_home|work|unknown",
            [0, 1, 0, 2],
        ),
        (Source("a", counts=True), "0|3|off|on", [0, 1, 0, 1]),
        (Source("a", above=2), "2|2.5|nan|1e-3", [0, 1, 2, 0]),
        (Source("a", above=2), "2,5|1,250|1.250,5|unavailable", [1, 0, 1, 2]),
        (Source("a", above=20), "21.5 °C|19 °C", [1, 0]),
    ],
)
def test_states_read_as_levels(history, source, states, codes):
    rows = "".join(f"{START + n};a;{state}\n" for n, state in enumerate(states.split("|")))
    recording = history(f"time;sensor;value\n{rows}", sources=[source])
    assert recording.signals[source].codes.tolist() == codes


def test_two_sources_may_name_one_column(history):
    low, high = Source("a", above=1), Source("a", above=5)
    signals = history(f"time,a\n{T0},3\n{T1},9\n", sources=[low, high, low]).signals
    assert [signal.codes.tolist() for signal in signals.values()] == [[1], [0, 1]]


def test_rows_of_several_devices_are_kept_apart(history, changes):
    text = f"time,device,pir,lux\n{T0},n1,1,5\n{T0},n2,0,5\n{T1},n1,0,7\n"
    assert changes(history(text, sources=["n1.pir"])) == [(0, 1), (30, 0)]
    with pytest.raises(InputError, match=r"0.csv:3: .*several devices.*'n2.pir'"):
        history(text, sources=["pir"])


def test_a_file_of_one_sensor_answers_to_its_own_name(tmp_path, changes):
    (path := tmp_path / "hall.csv").write_text(f"time,value\n{T0},1\n{T1},0\n")
    assert changes(read_history([path], [Source("hall")])) == [(0, 1), (30, 0)]


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        (LOG.replace(",a,", ",hall,"), "hal", "unknown sensor 'hal'; did you mean 'hall'"),
        (f"time,hall,b\n{T0},1,1\n", "halls", "did you mean 'hall'"),
        (f"time,hall,b\n{T0},1,\n{T1},,1\n", "hal", "did you mean 'hall'"),
        (f"time,sensor\n{T0},a\n", "a", "no column of states"),
        (LOG + f"{T1},a,ajar\n", "a", "0.csv:5: a has the state 'ajar'.*'on:' or 'off:'"),
        (f"time,a\n{T0},0\n{T1},21.5\n", "a", "0.csv:3: .*'above:'"),
        (LOG, Source("a", above=1), "0.csv:2: .*needs a number"),
        (f'time,a\n{T0},2.5\n{T1},"1,250"\n', Source("a", above=2), "0.csv:3: .*ambiguous"),
        (f"time,a\n{T0},900 W\n{T1},1.2 kW\n", Source("a", above=2), "from W to kW"),
        (LOG + f"{T1},a,1,5\n", "a", "0.csv:5: this row has 4 cells"),
        (LOG + f"{T1},a", "a", "0.csv:5: this row has 2 cells"),
        (LOG + ",a,on\n", "a", "0.csv:5: this row has no time"),
        (LOG + f"{T1},,on\n", "a", "0.csv:5: this row names no sensor"),
        (LOG.replace(T0, "yesterday", 1), "a", "0.csv:2: .*'yesterday'"),
        (f"time,a,a\n{T0},1,0\n", "a", "two columns are called 'a'"),
        (f"{T0},1,0,1\n{T1},1,0,0\n", "a", "put a header"),
        ("time,sensor,value\n", "a", "no rows of readings"),
        ("", "a", "empty"),
        ('{"a": 1}', "a", "not Home Assistant's history"),
        (b"PK\x03\x04", "a", "save it as CSV"),
    ],
)
def test_faults_are_named(history, text, source, message):
    with pytest.raises(InputError, match=message):
        history(text, sources=[source])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_is_read_in_pieces(history, changes, monkeypatch, encoding):
    monkeypatch.setattr(reading, "read_chunks", lambda path, most: read_chunks(path, most, 501))
    rows = "".join(f'{START + n},Küche,{n % 2},"x\r\ny"\r\n' for n in range(300))
    text, calls = f"time,sensor,value,note\r\n{rows}", []
    recording = history(
        text.encode(encoding), sources=["Küche"], progress=lambda *call: calls.append(call)
    )
    assert changes(recording) == [(n, n % 2) for n in range(300)]
    assert len(calls) > 10 and calls == sorted(calls) and calls[-1][0] == calls[-1][1]
    with pytest.raises(InputError, match=r"0\.csv:602: "):
        history(f"{text}{START},Küche,ajar,\r\n".encode(encoding), sources=["Küche"])


def test_a_file_over_the_limit_is_refused(history, monkeypatch):
    monkeypatch.setattr(reading, "MOST_HISTORY_BYTES", 50)
    with pytest.raises(InputError, match="larger than the limit"):
        history(LOG)


def test_real_recordings(data):
    folder = data / "recordings"
    truth, light = Source("Room_Occupancy_Count", counts=True), Source("Light", above=364.5)
    room = read_history([folder / "room.csv"], [truth])
    assert room.signals[truth].codes.tolist().count(1) == 6
    assert room.signals[truth].codes.tolist().count(UNKNOWN) == len(room.gaps) == 3
    assert read_history([folder / "office.txt"], [light]).signals[light].codes[0] == 1
    export = (folder / "ha-motion.csv").read_text().splitlines()
    motion = Source(export[1].split(",")[0])
    signal = read_history([folder / "ha-motion.csv"], [motion]).signals[motion]
    assert len(signal.times) == len(export) - 1
