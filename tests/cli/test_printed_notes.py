import nhqc_plugin as nhqc
from nhqc_plugin.cli.summary import spectrum_results
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.messages import FEW_DIPOLES, UNRELAXED_DIPOLES, note
from nhqc_plugin.support.table_units import TableUnits


def test_a_run_leaves_out_notes_by_their_code_and_not_by_their_words(capsys):
    shown = note("other-kind", "this speaks of dipoles between excited states")
    data = nhqc.helium().replace(messages=[note(FEW_DIPOLES, "a"), note(UNRELAXED_DIPOLES, "b"), shown])
    with collected_warnings():
        spectrum_results(nhqc.Job((("He", (0, 0, 0)),)), data, TableUnits(), None)
    assert [line for line in capsys.readouterr().out.splitlines() if line.startswith("note:")] == [
        f"note: {shown}"
    ]
