from fractions import Fraction as F

import pytest

from renorm.golden.pmf import Pmf
from renorm.host.errors import InputError
from renorm.study.pmf import load_markov, load_pmf, parse_pmf
from support.messages import MARKOV, MARKOV_ROWS

ABC = Pmf.of({"a": 1, "b": 2, "c": 5})


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "pmf.csv").write_bytes(text.encode(encoding))
        return str(tmp_path / "pmf.csv")

    return save


@pytest.mark.parametrize(
    "text",
    [
        "a=1/8,b=1/4,c=5/8",
        "a=.125, b=0.25, c=6.25e-1,",
        "a=0,125,b=0,25,c=0,625",
        "a = 0,125 ; b = 0,25 ; c = 0,625",
        "a=12.5% b=25% c=62,5 %",
        "a=10,b=20,c=50",
        "a=1 / 8, b=25%, c=.625",
        "a=0.12375,b=0.2475,c=0.61875",
        '{"a": 1, "b": 2, "c": 5}',
    ],
)
def test_typed(text):
    assert load_pmf(text) == ABC


@pytest.mark.parametrize(
    "text", ["1,2,5", "1 2 5", "1/8,1/4,5/8", ".125, .25, .625", "0,125;0,25;0,625", "[1,2,5]"]
)
def test_letters_left_out_are_counted(text, saved):
    expected = Pmf(("0", "1", "2"), ABC.probabilities)
    assert load_pmf(text) == load_pmf(saved(text)) == expected
    assert load_pmf(saved("p\n0,125\n0,25\n0,625\n")) == expected


def test_any_character_is_a_letter(saved):
    assert parse_pmf("a=1, =1,,=1,==1,';'=1,-2=1,7=1").letters == (*"a ,=;", "-2", "7")
    assert parse_pmf("0=1,1=3,2=0,5,3=1").probabilities[2] == F(1, 11)
    assert load_pmf(saved('x,p\n ,1\n",",1\n#,1\nA,1\na,1\n"""",1\np,1')).letters == tuple(
        ' ,#Aa"p'
    )


@pytest.mark.parametrize(
    "text",
    [
        "letter,probability\na,0.125\nb,0.25\nc,0.625\n",
        "a,1\r\nb,2\r\n\r\nc,5",
        "\ufeffsep=;\nZeichen;Anteil\na;12,5 %\nb;25 %\nc;62,5 %\n;\n",
        "Letters of chapter 1\n\n# by count\nCount\tSymbol\n1\ta\n2\tb\n5\tc\n",
        'a,"0,125"\nb,"0,25"\nc,"0,625"',
        "a,0,125\nb,0,25\nc,0,625",
        "id,Letter,Count,note\n1,a,10,\n2,b,20,rare\n3,c,50,\n,Total,80,",
        'a,250\nb,500\nc,"1,250"',
        "a;1 000\nb;2 000\nc;5 000",
        "a;12,500\nb;25\nc;62,500",
        "a,b,c\n1,2,5",
        "a  1\nb  2  # twice a\nc  5",
        "a=1\nb=2\nc=5",
        "a=1,b=2,c=5\n",
        "1,a\n2,b\n5,c",
        '{"version": 1, "pmf": {"a": "1/8", "b": "25%", "c": 0.625}}',
        '```json\n// counted\n{"a": 1, "b": 2, "c": 5}\n```',
        '[["a", 1], ["b", 2], ["c", 5]]',
        '[{"symbol": "a", "p": 1}, {"p": 2, "symbol": "b"}, {"symbol": "c", "p": 5}]',
        '{"letters": ["a", "b", "c"], "probabilities": [1, 2, 5]}',
    ],
)
def test_saved(text, saved):
    assert load_pmf(saved(text)) == load_pmf(saved(text, "utf-16")) == ABC


def test_only_a_sum_far_from_one_gets_a_notice(caplog):
    assert parse_pmf("a=.15,b=.69,c=.15").probabilities == (F(5, 33), F(23, 33), F(5, 33))
    assert not caplog.text
    parse_pmf("a=.5,b=.2")
    assert "scaled" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,1\nb,-0.5", "line 2: a probability cannot be negative"),
        ("a,NaN\nb,1", "line 1: 'NaN' is not a probability"),
        ("a,half\nb,1\nc,1", "line 1: 'half' is not a probability"),
        ("aa,0.5x\nbb,1\ncc,1", "line 1: '0.5x'"),
        ("a,\nb,1\nc,1", "line 1: the probability is missing"),
        ("a,1\nb,1\na,2", "line 3: the letter 'a' is given twice"),
        ("a,1\nb,1e999999999", "line 2: .* out of range"),
        ("a,1\nb," + "9" * 5000, "line 2: .* too long"),
        ("a,1/0\nb,1", "divides by zero"),
        ("a,0\nb,0", "at least one letter"),
        ("a,250\nb,1.250", "line 2: .* a count or a decimal"),
        ("a,10,25\nb,30,75\nc,1,1", "line 1: 3 cells"),
        ("", "no probabilities"),
        ("letter,p\n", "no probabilities"),
        ('{"a": 1, "a": 2}', "given twice"),
        ('{"a": NaN}', "not a probability"),
        ('{"a": null}', "entry 1"),
        ('{"a": 1,\n"b"', "line 2: not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, cause, saved):
    with pytest.raises(InputError, match=cause):
        load_pmf(saved(text))


@pytest.mark.parametrize(
    ("given", "cause"),
    [("nowhere.csv", "cannot read"), ("a=1,b", "LETTER=PROBABILITY"), ("a=,b=1", "letter 'a'")],
)
def test_mistyped(given, cause):
    with pytest.raises(InputError, match=cause):
        load_pmf(given)


@pytest.mark.parametrize(
    "text",
    [
        "0.9,0.05,0.05\n0.15,0.8,0.05\n0.25,0.15,0.6\n",
        "# rows\n0,9;0,05;0,05\n\n3/20;4/5;1/20\n25 %;15 %;60 %",
        "Weather\nfrom,sun,cloud,rain\nsun,18,1,1\ncloud,3,16,1\nrain,5,3,12",
        "[[0.9, 0.05, 0.05], [0.15, 0.8, 0.05], [0.25, 0.15, 0.6]]",
    ],
)
def test_markov_sources(text, saved):
    typed = load_markov(MARKOV_ROWS), load_markov("18,1,1;3,16,1;5,3,12")
    assert (load_markov(saved(text)), *typed) == (MARKOV,) * 3
