"""Our ONNX files in ONNX's own checker, and other people's in our gateway."""

import os

import onnx
import pytest
from onnx import TensorProto, helper

from support import ROOT


def test_the_checker_accepts_built_in_and_trained_policies(lab):
    lab.run("train --updates 1 --output policy.onnx")
    for path in (ROOT / "crates/control/src/trigger/policy.onnx", lab.folder / "policy.onnx"):
        onnx.checker.check_model(path, full_check=True)


@pytest.mark.parametrize("runtime, shown", [("rten", "on rten"), ("onnxruntime", "on ONNX Runtime")])
@pytest.mark.parametrize("operator, sends_pct", [("Greater", 25), ("NaN", 100)])
def test_a_policy_made_elsewhere_runs(lab, runtime, shown, operator, sends_pct):
    nodes = [
        helper.make_node("Greater", ["age", "three"], ["due"]),
        helper.make_node("Cast", ["due"], ["p_send"], to=1),
    ]
    if operator == "NaN":
        nodes = [helper.make_node("Sub", ["age", "three"], ["less"]), helper.make_node("Sqrt", ["less"], ["p_send"])]
    age, p_send = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [1]) for name in ("age", "p_send"))
    graph = helper.make_graph(
        nodes, "by age", [age], [p_send], [helper.make_tensor("three", TensorProto.FLOAT, [1], [3])]
    )
    onnx.save(
        helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)]), lab.folder / "own.onnx"
    )
    trigger = f'policy = "own.onnx"\nepsilon = 0\ncover = false\nruntime = "{runtime}"\n'
    lab.write(
        "site.toml",
        f'{lab.run("hil --print-config")}[trigger]\n{trigger}onnxruntime_library = "{os.environ["ONNXRUNTIME"]}"',
    )
    assert shown in lab.run("check --config site.toml")
    assert lab.json("simulate --config site.toml --days 1")["communication_pct"] == sends_pct
