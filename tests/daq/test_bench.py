from pathlib import Path

import pytest

import daq
from daq.bench import load_bench
from tests.support import edited_bench


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"instruments__logger__driver": "servomix"},
            "logger.driver: there is no driver 'servomix'; did you mean 'servomex'",
        ),
        ({"instruments__analyser__address": "COM"}, "analyser.address: 'COM' is not an address"),
        ({"instruments__analyser__address": "ASRL4::INSTR"}, "analyser has this address too"),
        ({"instruments__analyser__line": {"partiy": "odd"}}, "did you mean 'parity'"),
        ({"instruments__analyser__line": {"baud": True}}, "line.baud: must be a number"),
        ({"channels__dp__instrument": "loger"}, "did you mean 'logger'"),
        ({"channels__dp__mesure": "volts"}, "dp.mesure: unknown key; did you mean 'measure'"),
        ({"channels__dp__input": 101}, "t_duct_1 and dp both use input 101"),
        ({"channels__dp__sensor": None}, "dp.unit: 'Pa' cannot be converted to 'V'"),
        ({"channels__dp__unit": "kg"}, "dp.unit: 'kg' cannot be converted to 'Pa'"),
        ({"channels__t_duct_1__unit": "Pa"}, "use K, °C, °F"),
        ({"channels__o2__unit": "bananas"}, "'bananas' is not a known unit"),
        ({"channels__pressure__input": 110}, "current is measured only on inputs 21 and 22"),
        ({"channels__pressure__measure": "volts"}, "check measure, signal_unit and shunt_ohm"),
        ({"channels__co2": None}, "sbi needs [channels.co2]"),
        ({"outputs__gas_valve__relay": 202}, "gas_valve and aux_valve both use output 202"),
        ({"outputs__gas_valve__relay": 110}, "each sweep would open"),
        ({"outputs__gas_valve__instrument": "analyser"}, "analyser has no outputs"),
        (
            {"outputs__propane_setpoint": {"instrument": "logger", "relay": 206}},
            "must be an analog output",
        ),
        ({"settings__sbi__kt": -1}, "settings.sbi.kt: must be greater than or equal to 0.3"),
        ({"settings__sbl": {}}, "did you mean 'sbi'"),
        ({"simulation__specimen": "oak"}, "simulation.specimen: must be 'inert'"),
        ({"interval_s": 1}, "sbi scans every 3 s"),
        ({"budgets__sbi": "absent.toml"}, "absent.toml cannot be read"),
    ],
)
def test_a_wrong_bench_is_refused_before_anything_starts(changes, message):
    with pytest.raises(daq.InputError) as raised:
        daq.run("sbi", edited_bench(**changes), simulate=True)
    assert message in str(raised.value)
    assert daq.runs() == []


def test_all_faults_come_at_once_each_with_its_line():
    path = edited_bench(channels__dp__range="ten", outputs__main_valve__relay=9)
    lines = path.read_text(encoding="utf-8").splitlines()
    with pytest.raises(daq.InputError) as raised:
        load_bench(path)
    first, second = str(raised.value).splitlines()
    number = lines.index('range = "ten"') + 1
    assert first.startswith(f"bench.toml, line {number}: channels.dp.range")
    assert second.startswith(f"bench.toml, line {lines.index('relay = 9') + 1}: outputs.main_valve")


def test_a_four_wire_input_takes_its_partner_too():
    rtd = {"instrument": "logger", "input": 107, "measure": "rtd", "wires": 4, "unit": "K"}
    with pytest.raises(daq.InputError, match="dp and probe both use input 117"):
        load_bench(edited_bench(channels__probe=rtd, channels__dp__input=117))


def test_line_settings_start_from_the_instruments_factory_ones():
    bench = load_bench(edited_bench(instruments__logger__line={"parity": "even", "data_bits": 7}))
    assert str(bench.instruments["logger"].line) == "57600 baud, 7E1, flow control xon-xoff"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_bench_saved_by_a_windows_editor_is_the_same(encoding):
    text = daq.init("sbi").read_text(encoding="utf-8").replace("\n", "\r\n")
    Path("saved.toml").write_bytes(text.encode(encoding, "replace"))
    assert load_bench("saved.toml").channels == load_bench("sbi").channels


def test_broken_toml_names_the_line_and_the_remedy():
    Path("bench.toml").write_text('name = "x"\ninterval_s = 1,5\n')
    with pytest.raises(daq.InputError, match=r"line 2.*decimal point"):
        load_bench("bench.toml")


def test_a_budget_that_does_not_fit_is_refused_before_the_burn():
    path = daq.init("sbi", budget=True)
    path.write_text(path.read_text(encoding="utf-8").replace('"kt"', '"k_t"'), encoding="utf-8")
    with pytest.raises(daq.InputError, match=r"sbi-budget.toml: .*'k_t'.*did you mean 'kt'"):
        daq.run("sbi", "sbi", simulate=True, budget=path)
    assert daq.runs() == []
