"""Tables and run files, as people save them, give exactly what the clean files give."""

import json
import shutil

import pytest

from support.harness import EXAMPLES, assert_same_draws, execute

VALUES = (EXAMPLES / "data/gandk.csv").read_text().split()[1:81]
CONFIG = {
    "seed": 3,
    "loss": {
        "name": "energy",
        "data": "table.csv",
        "simulator": {"name": "normal"},
        "options": {"columns": ["größe"]},
    },
    "beta": {"per_observation": 0.5},
    "prior": {"*": {"family": "normal", "mean": 2.5, "sd": 1.5}},
    "blocks": {"rule": "sobol", "K": 4, "B": 64},
    "screen": False,
    "audit": False,
    "sampler": {"chains": 2, "warmup": 100, "draws": 50},
}


def table(header="site,größe", row="s{i},{x}", mark=".", end="\n"):
    rows = [row.format(i=i + 1, x=x.replace(".", mark)) for i, x in enumerate(VALUES)]
    return end.join([header, *rows, ""])


FORMS = {
    "semicolons": table("site;größe", "s{i};{x}"),
    "tabs": table("site\tgröße", "site {i}\t{x}"),
    "spaces": table("site   größe", "  s{i}  {x} "),
    "UTF-8 with a BOM": table("größe", "{x}").encode("utf-8-sig"),
    "UTF-16": table(end="\r\n").encode("utf-16"),
    "UTF-16, big-endian, no BOM": table().encode("utf-16-be"),
    "Windows-1252": table().encode("cp1252"),
    "CRLF": table(end="\r\n"),
    "CR": table(end="\r"),
    "decimal commas, semicolons": table("site;größe", "s{i};{x}", mark=","),
    "decimal commas, quoted": table(row='s{i},"{x}"', mark=","),
    "decimal commas, one column": table("größe", "{x}", mark=","),
    "line breaks in cells": table('"site\nname",größe', '"a, ""b""\nc{i}",{x}'),
    "title": "Survey of 2024, spring\n\n" + table(),
    "two files joined": table().replace("\ns41,", "\nsite,größe\ns41,"),
    "blank rows": table(end="\n\n,\n"),
    "row names of write.csv": table('"","größe"', '"{i}",{x}'),
    "row names of write.table": table('"größe"', '"{i}" {x}'),
    "case and spaces": table("Site , GRÖßE  "),
}


def evaluate(program, folder, data, config=CONFIG, encode=str.encode):
    (folder / "table.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    (folder / "run.json").write_bytes(encode(json.dumps(config, indent=1, ensure_ascii=False)))
    done = execute(
        program, "eval", folder / "run.json", "--theta", "mu=3,sigma=1.5", "--repeats", 8
    )
    return json.loads(done.stdout), done.stderr


@pytest.fixture(scope="module")
def clean(program, tmp_path_factory):
    found, warnings = evaluate(program, tmp_path_factory.mktemp("clean"), table())
    assert found["beta"] == len(VALUES) / 2
    assert found["mean"] > 0
    assert warnings == ""
    return found


def with_loss(**keys):
    return CONFIG | {"loss": CONFIG["loss"] | keys}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_table_gives_the_clean_loss(form, program, clean, tmp_path):
    assert evaluate(program, tmp_path, FORMS[form])[0] == clean


def test_a_table_without_a_header_gives_the_clean_loss_and_says_so(program, clean, tmp_path):
    found, warnings = evaluate(program, tmp_path, "\n".join(VALUES), with_loss(options={}))
    assert found == clean
    assert "no header" in warnings


def test_dropped_rows_are_counted_and_leave_the_clean_loss(program, clean, tmp_path):
    data = table() + "a,\nb,NA\nc,NaN\n"
    found, warnings = evaluate(program, tmp_path, data, with_loss(missing="drop"))
    assert found == clean
    assert "3 of the 83 rows" in warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_run_file_may_have_any_encoding_and_crlf(encoding, program, clean, tmp_path):
    def encode(text):
        return text.replace("\n", "\r\n").encode(encoding)

    assert evaluate(program, tmp_path, table(), encode=encode)[0] == clean


def write_run(folder, data="table.csv"):
    folder.mkdir()
    (folder / data).write_bytes(table().encode())
    (folder / "run.json").write_text(json.dumps(with_loss(data=data)))
    return folder / "run.json"


def test_odd_paths_work_and_config_json_gives_the_same_draws(run, tmp_path):
    first = run(write_run(tmp_path / "mes données", "été 2024.csv"), out="résultat final")
    assert_same_draws(first.draws, run(first.folder / "config.json").draws)


def test_a_locale_with_decimal_commas_changes_nothing(run, tmp_path):
    locales = tmp_path / "locales"
    locales.mkdir()
    if not shutil.which("localedef"):
        pytest.skip("localedef is not installed")
    source = tmp_path / "comma"
    source.write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3;3\nEND LC_NUMERIC\n'
    )
    charmap = tmp_path / "ascii"
    letters = "".join(f"<U{code:04X}> /x{code:02x}\n" for code in range(128))
    charmap.write_text(
        f"<code_set_name> ANSI_X3.4-1968\n<escape_char> /\nCHARMAP\n{letters}END CHARMAP\n"
    )
    execute("localedef", "-c", "-i", source, "-f", charmap, locales / "comma", status=None)
    env = {"LOCPATH": locales, "LC_ALL": "comma"}
    assert execute("locale", "decimal_point", env=env).stdout.strip() == ","

    path = write_run(tmp_path / "run")
    assert_same_draws(run(path).draws, run(path, env=env).draws)
