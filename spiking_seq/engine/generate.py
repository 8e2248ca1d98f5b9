"""Have Brian2 write the C++ project of a network's shape. Runs as a child process.

Usage: ``python -m spiking_seq.engine.generate FOLDER``, with a `Request` on standard input.
"""

import re
import shutil
import sys
from pathlib import Path

import brian2 as b2
from brian2.core.variables import DynamicArrayVariable
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject

from spiking_seq.engine.request import Request, exposed_arrays, quieten_brian2
from spiking_seq.model.circuit import Circuit, build_circuit

TEMPLATES = Path(__file__).with_name("templates")

_REWRITES = (
    (r"_randn\(_vectorisation_idx\)", "double(_noise[_member])"),
    # Counting steps in 64-bit integers keeps most processors from vectorising.
    (r"_timestep\((t - lastspike), dt\)", r"((\1) * (1 / dt) + 1e-3)"),
    # Bytes among doubles make the vectors too wide for the registers. The threshold does not need
    # the stored flag, as a refractory neuron is held below it.
    (r"char not_refractory = \S+;", "bool not_refractory;"),
    (r"\S+ = not_refractory;", ""),
)


def _vectorised(lines: list[str]) -> str:
    """Rewrite the few expressions in Brian2's neuron update that would keep it scalar."""
    code = "\n".join(lines)
    for pattern, replacement in _REWRITES:
        code, count = re.subn(pattern, replacement, code)
        if count != 1:
            raise RuntimeError(f"expected {pattern} once in Brian2's neuron update:\n{code}")
    return code.replace("_ptr_array_excitatory_cluster[_idx]", "_block")


class TunedCodeObject(CPPStandaloneCodeObject):
    """Brian2's C++ code object, with the loops of ``templates/`` around its statements."""

    templater = CPPStandaloneCodeObject.templater.derive("spiking_seq.engine")
    templater.env.filters["vectorised"] = _vectorised


def _server(circuit: Circuit, tuned: bool) -> str:
    """Return C++ that binds ``serve.h`` to the objects that Brian2 has generated."""
    lines = ["serve::Model model;"]
    for name, variable in exposed_arrays(circuit).items():
        array = b2.device.get_array_name(variable, access_data=False)
        if isinstance(variable, DynamicArrayVariable):
            lines.append(f'model.arrays["{name}"] = serve::growing({array});')
        else:
            lines.append(f'model.arrays["{name}"] = serve::fixed({array}, {variable.size});')

    code = [c for obj in circuit.network.sorted_objects for c in obj._code_objects]
    connect = [f"_before_run_{c.name}();" for c in code if "before_run" in c.before_after_blocks]
    start = [
        "network.t = 0; model_clock.timestep[0] = 0; model_clock.t[0] = 0;",
    ]
    for pathway in circuit.terminals._pathways:
        start.append(f"for (auto& waiting : {pathway.name}.queue[0]->queue) waiting.clear();")
    for monitor in (circuit.excitatory_spikes, circuit.inhibitory_spikes):
        start += [f'model.arrays["{monitor.name}.{x}"].resize(0);' for x in "it"]
    if tuned:
        lines.append("serve::flush_subnormals();")
        start.append("gaussian::seed(seed);")
        # Network::run would do the same, but it asks the system for the time at every step.
        step = " ".join(f"_run_{c.name}();" for c in code)
        run = f"while (steps--) {{ {step} model_clock.tick(); }}"
    else:
        start.append("_random_generators[0] = RandomGenerator();")
        start.append("_random_generators[0].seed(seed);")
        run = "network.run(steps * model_clock.dt[0], NULL, 10.0);"
    return "\n".join(
        [
            *lines,
            f"model.connect = [&] {{ {' '.join(connect)} }};",
            f"model.start = [&](uint64_t seed) {{ {' '.join(start)} }};",
            f"model.run = [&](uint64_t steps) {{ {run} }};",
            "serve::obey(model);",
        ]
    )


def _join_sources(folder: Path) -> None:
    """Write ``all.cpp``. One translation unit reads the headers once, and lets calls inline."""
    parts = []
    for source in sorted(folder.rglob("*.cpp")):
        text = source.read_text(encoding="utf-8")
        if source.parent.name == "code_objects":
            # Each file repeats its helpers in a nameless namespace: give each its own.
            scope = f"support_{source.stem}"
            text = text.replace("namespace {", f"namespace {scope} {{", 1)
            text = text.replace("namespace brian;", f"namespace brian; using namespace {scope};")
        elif source.parent != folder:
            continue
        parts.append(text)
    (folder / "all.cpp").write_text("\n".join(parts), encoding="utf-8")


def generate(request: Request, folder: Path) -> None:
    """Write the project into `folder`."""
    tuned = request.backend == "tuned"
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.codegen.cpp.headers += ['"serve.h"', '"gaussian.h"'] if tuned else ['"serve.h"']
    # The real wiring is sent to each run, so the sparsest will do here and keeps the build small.
    sparsest = request.parameters.changed({"connectivity": 0.01})
    circuit = build_circuit(sparsest, request.clusters, request.seed)
    if tuned:
        p = request.parameters
        sizes = ((circuit.excitatory, p.cluster_size), (circuit.inhibitory, p.inhibitory_size))
        for group, size in sizes:
            group.add_attribute("block_size")
            group.block_size = size
            for runner in (group.state_updater, group.thresholder["spike"]):
                runner.codeobj_class = TunedCodeObject
    circuit.network.run(0 * b2.second, namespace={})
    b2.device.insert_code("main", _server(circuit, tuned))
    b2.device.build(directory=str(folder), compile=False, run=False, with_output=False)
    for header in TEMPLATES.glob("*.h"):
        shutil.copy(header, folder)
    if tuned:
        _join_sources(folder)


if __name__ == "__main__":
    quieten_brian2()
    generate(Request.from_json(sys.stdin.readline()), Path(sys.argv[1]))
