import json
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
        ("[{}]", "no probabilities"),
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


AB, DIGITS = Pmf.of({"a": 3, "b": 1}), Pmf.of({"0": 3, "1": 1})
WORDS = Pmf.of({"the": 5, "of": 3})


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("n,p|0,0.75|1,0.25", DIGITS, "from column 'p', the letters from column 'n'"),
        ("n,f(n)|0,0.75|1,0.25", DIGITS, "from column 'f(n)'"),
        ("n,count|7,3|2,1", Pmf.of({"7": 3, "2": 1}), "from column 'count'"),
        ("value,n|7,3|2,1", Pmf.of({"7": 3, "2": 1}), "from column 'n'"),
        ("letter,n|a,3|b,1", AB, "from column 'n'"),
        ("count,p|3,0.75|1,0.25", DIGITS, "the letters 0, 1, 2"),
        ("letter,weight,p|a,1,0.75|b,9,0.25", AB, "from column 'p'"),
        ("letter,P(X<=x),P(X=x)|a,0.75,0.75|b,1,0.25", AB, "from column 'P(X=x)'"),
        ("country,share|a,3|b,1", AB, ""),
        ("rank,word,count|1,the,5|2,of,3", WORDS, "the letters from column 'word'"),
        ("Rang;Wort;Anzahl|1;the;5|2;of;3", WORDS, "from column 'Anzahl'"),
        ("Z;Laufend;Anzahl|a;1;1|b;3;2|c;8;5", ABC, "from column 'Anzahl'"),
        ("0.75,0|0.25,1", DIGITS, "from column 1"),
        ("5,1|7,2", Pmf.of({"5": 1, "7": 2}), ""),
        # Headers with numbers in them, as from pandas.
        (",0|a,0.75|b,0.25", AB, "from column '0'"),
        (",0,1|0,a,3|1,b,1", AB, "from column '1'"),
        (",letter,p|0,a,0.75|1,b,0.25", AB, "the letters from column 'letter'"),
        ("0,1|a,0.75|b,0.25", AB, "from column '1'"),
        ("letter,2024|a,0.75|b,0.25", AB, "from column '2024'"),
        ("0,1|1,3", Pmf.of({"0": 1, "1": 3}), ""),
        # Across.
        ("x,0,1,2|p,0.5,0.25,0.25", Pmf.of({"0": 2, "1": 1, "2": 1}), "each column"),
        ("Counts|letter,a,b|count,3,1|p,0.75,0.25", AB, "each column"),
        ("letter,m,n,p|count,1,2,5", Pmf.of({"m": 1, "n": 2, "p": 5}), "each column"),
        (",a,b|0,0.75,0.25", AB, "each column"),
        ("0,1|0.75,0.25", DIGITS, "each column"),
        ("the,of|5,3", WORDS, "each column"),
        ("a,b,Total|3,1,4", AB, "the total"),
        ("letter,count,p|n,3,0.75|p,1,0.25", Pmf.of({"n": 3, "p": 1}), "from column 'count'"),
        # Totals.
        ("letter,count|a,3|b,1|Grand Total,4", AB, "line 4 is the total"),
        ("Total:,4|a,3|b,1", AB, "line 1 is the total"),
        ("a,75%|b,25%|,100%", AB, "line 3 is the total"),
        ("the,5|of,3|All,8", WORDS, "line 3 is the total"),
        ("word,count|the,5|of,3|sum,2", Pmf.of({"the": 5, "of": 3, "sum": 2}), "is a letter"),
        ("add,.25|mul,.25|sum,.5", Pmf.of({"add": 1, "mul": 1, "sum": 2}), ""),
        ("a,1|b,1|c,2", Pmf.of({"a": 1, "b": 1, "c": 2}), ""),
        ("1|1|2", Pmf.of({"0": 1, "1": 1, "2": 2}), "line 3 is read as a letter, though"),
        ("rank,word,count|#REF!,the,5|2,of,3", WORDS, "from column 'count'"),
        ("#fff,9|the,5|of,3", WORDS, "line 1 is read as a comment"),
        ("x,p|\uff10,3|1,1", DIGITS, ""),
        # JSON has the same columns.
        ('{"n": [0, 1], "p": [0.75, 0.25]}', DIGITS, "from column 'p'"),
        ('[{"rank":1,"word":"the","count":5},{"rank":2,"word":"of","count":3}]', WORDS, "'word'"),
        ('{"letter": {"0": "a", "1": "b"}, "p": {"0": 3, "1": 1}}', AB, "from column 'p'"),
        ('[{"a": 3}, {"b": 1}]', AB, ""),
    ],
)
def test_values_and_headers_decide_and_a_choice_is_named(text, expected, said, saved, caplog):
    assert load_pmf(saved(text.replace("|", "\n"))) == expected
    assert said in caplog.text if said else not caplog.text


def test_a_markdown_table(saved):
    assert load_pmf(saved("| letter | p |\n|---|--:|\n| a | 3 |\n| b | 1 |\n")) == AB


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("letter,p_old,p_new|a,.75,.25|b,.25,.75", "'p_old' and column 'p_new' may each hold"),
        ("Wort;Länge;Anzahl|the;3;5|of;2;9", "may each hold"),
        ("letter,cdf|a,0.75|b,1", "column 'cdf' holds no probabilities"),
        ("x,log p|0,2|1,1", "column 'log p' holds no probabilities"),
        ("letter,2024|a,3|b,1", "line 1 may be a header or a letter"),
        ("0,1|a,3|b,1", "line 1 may be a header or a letter"),
        ("a,3|b,1|Total,5", "line 3: 'Total' looks like no letter"),
        ("a,3|b,1|Mean,2", "line 3: 'Mean' looks like no letter"),
        ("the,3|of,1|Subtotal,4|and,2", "line 3: 'Subtotal' looks like no letter"),
        ("the,5|of,3|total,100", "line 3: 'total' looks like no letter"),
        ("a,3|b,1|Razem,4", "line 3: 'Razem' is the sum of the others"),
        ("a,3|b,1|c,p|d,2", "line 1 stands above the header"),
        ("n,p|0,|1,0.25", "line 2: the probability is missing"),
        ("n,p|0,|1,", "line 2: the probability is missing"),
        ("word,count|#N/A,5|of,3", "line 2: the letter is missing"),
        ("a,10,25|b,30,75", "line 1: 3 cells"),
    ],
)
def test_what_stays_in_doubt_is_refused(text, cause, saved):
    with pytest.raises(InputError, match=cause):
        load_pmf(saved(text.replace("|", "\n")))


STICKY = ((F(9, 10), F(1, 10)), (F(3, 10), F(7, 10)))


@pytest.mark.parametrize(
    "text",
    [
        ",b,a|a,0.1,0.9|b,0.7,0.3",
        ",0,1|0,0.9,0.1|1,0.3,0.7",
        ",b,a|-,%,%|a,10,90|b,70,30",
        ",1.0,0.0|0,0.1,0.9|1,0.7,0.3",
        "0,1|0.9,0.1|0.3,0.7",
        "0,0.9,0.1|1,0.3,0.7",
        "from,1,0|1,0.7,0.3|0,0.1,0.9",
        "Table 1|     0    1|0  0.9  0.1|1  0.3  0.7",
        "0,9 0,1|0,3 0,7",
        "0.9 0.1;|0.3 0.7;",
        ",to heavy rain,to sun|from sun,1,9|from heavy rain,7,3",
        'state,P(b),P(a)|a,"0,1","0,9"|b,"0,7","0,3"',
        "col_0,a,b,All|row_0,,,|a,9,1,10|b,3,7,10|All,12,8,20",
        ",0,1,All|0,9,1,10|1,3,7,10|All,12,8,20",
        "a,b,Total|0.9,0.1,1|0.3,0.7,1",
        "0.9,0.3|0.1,0.7",
        "to/from,a,b|a,9,3|b,1,7",
        "from,to,p|a,a,0.9|b,a,0.3|a,b,0.1|b,b,0.7",
        '{"a": {"b": 0.1, "a": 0.9}, "b": {"a": 0.3, "b": 0.7}}',
        '{"a": [0.9, 0.1], "b": [0.3, 0.7]}',
        '{"initial": [1, 0], "states": ["a", "b"], "matrix": [[9, 1], [3, 7]]}',
        '{"columns": ["b", "a"], "index": ["a", "b"], "data": [[1, 9], [7, 3]]}',
        "[[0.9 0.1]| [0.3 0.7]]",
    ],
)
def test_labels_place_a_markov_table(text, saved):
    assert load_markov(saved(text.replace("|", "\n"))).rows == STICKY


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (",a,c|a,9,1|b,3,7", "both must name each letter once"),
        ("a,9,1|a,3,7", "'a' is given twice"),
        (",a,b|a,,1|b,3,7", "line 2: '' is not a probability"),
        (",0.1|0.3,0.7", "line 1: '' is not a probability"),
        ("9,1|3,7|5,5", "3 rows of 2 numbers"),
        ("9,1,1|3,7|5,5,1", "line 2: 2 cells"),
        ("x,1|3,7", "line 1: 'x' is not a probability"),
        ("from,to,p|a,b,1|a,b,1|b,a,1", "line 3: .* given twice"),
        ('{"a": null}', "expected a list of rows"),
        ("no numbers", "no probabilities"),
    ],
)
def test_a_markov_table_in_doubt_is_refused(text, cause, saved):
    with pytest.raises(InputError, match=cause):
        load_markov(saved(text.replace("|", "\n")))


def test_a_message_is_spelt_in_the_labels_of_its_table(renorm, saved):
    def traced(text, table, *flags):
        done = renorm("trace", "elias", "--text", text, "--markov", table, "--json", *flags)
        return json.loads(done.out)["codeword"]

    expected = traced("0010", ".9 .1 / .3 .7")
    assert traced("1121", saved(",2,1\n2,7,3\n1,1,9")) == expected
    table = saved(",a,b\na,9,1\nb,3,7")
    assert traced("aaba", table) == traced("0010", table) == expected
    assert traced("aaba", table, "--pmf", "b=1,a=2") == traced("1101", "7 3 / 1 9", "--pmf", "1,2")
