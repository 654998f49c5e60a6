"""A stand-in for the part of FDR4's Python API that the adapter calls. It is not FDR4.

It runs on Python 2 and 3, and takes its state machines from `coordsynth flatten`,
whose path is in COORDSYNTH. As in FDR4, a hidden event becomes a plain tau, and
a compression leaves labels on states. Termination does not have the number 2.
"""

import json
import os
import subprocess

SemanticModel_Traces = 0
TAU, TICK = b"\xcf\x84".decode("utf-8"), b"\xe2\x9c\x93".decode("utf-8")
calls = []


class Error(Exception):
    pass


def library_init():
    calls.append("init")


def library_exit():
    calls.remove("init")


def has_valid_license():
    return "STAND_IN_UNLICENSED" not in os.environ


def version():
    return "stand-in"


class Transition:
    def __init__(self, event, destination):
        self.event = lambda: event
        self.destination = lambda: destination


class Session:
    def __init__(self):
        assert calls == ["init"]
        self.events = [None, TAU]

    def load_file(self, path):
        with open(path, "rb") as script:
            self.text = script.read()
        if b"\0" in self.text:
            raise Error("the script is not UTF-8")
        self.path = path

    def evaluate_process(self, process, model, canceller):
        command = [os.environ["COORDSYNTH"], "flatten", self.path, "--process", process, "--format", "json"]
        machine = json.loads(subprocess.check_output(command).decode("utf-8"))
        self.events += [event for event in machine["public"][::-1] + [TICK] if event not in self.events]
        return Machine(machine, self.events, b"" if process == "SKIP" else self.text)

    def uncompile_event(self, event):
        return "_tick" if self.events[event] == TICK else self.events[event]


class Machine:
    def __init__(self, machine, events, text):
        self.machine, self.events, self.text = machine, events, text

    def result(self):
        return self

    def has_minimal_acceptance_labellings(self):
        return b"normal(" in self.text

    def has_divergence_labellings(self):
        return b"tau_loop_factor(" in self.text

    def root_node(self):
        return self.machine["initial"]

    def transitions(self, node):
        return [
            Transition(self.events.index(TAU if label.startswith(TAU) else label), target)
            for source, label, target in self.machine["transitions"]
            if source == node
        ]
