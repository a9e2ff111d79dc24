import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from sinew.control.cpg.oscillators import ALPHA, BETA, Cpg, fit_weights, kernels

PHASES = torch.arange(200) * (2 * math.pi / 200)


def bursts(phase):
    return torch.stack([0.3 + 0.2 * torch.sin(phase), 0.8 * torch.exp(2 * (torch.cos(phase - 2) - 1))], dim=-1)


WEIGHTS = fit_weights(bursts(PHASES))


def run(cpg, steps, advance, amplitude=1.0):
    phases, outputs = [], []
    for _ in range(steps):
        cpg.step(torch.tensor([advance]), amplitude)
        phases.append(cpg.phase[0])
        outputs.append(cpg.output[0])
    return torch.stack(phases), torch.stack(outputs)


@given(st.floats(0.03, 0.26), st.floats(0, 6.28), st.floats(0, 3))
def test_it_repeats_its_teacher_at_any_frequency_phase_and_amplitude(advance, start, amplitude):
    cpg = Cpg(WEIGHTS, 1)
    cpg.reset(torch.tensor([0]), torch.tensor([start]), amplitude)
    phases, outputs = run(cpg, 60, advance, amplitude)
    assert (outputs - amplitude * bursts(phases)).abs().max() <= 0.04 * amplitude + 1e-6


def test_a_step_solves_the_oscillators_equation():
    def slopes(phase, state):
        kernel = kernels(torch.tensor(phase, dtype=torch.float32))
        return [state[1], ALPHA * (-BETA * state[0] - state[1]) + float(kernel @ WEIGHTS[:, 1] / kernel.sum())]

    expected = solve_ivp(slopes, (0, 6.0), [0, 0], t_eval=np.linspace(0.15, 6, 40), rtol=1e-6).y[0]
    assert run(Cpg(WEIGHTS, 1), 40, 0.15)[1][:, 1].numpy() == pytest.approx(expected, abs=5e-3)


def test_one_muscles_amplitude_leaves_the_others_alone():
    usual, muted = (run(Cpg(WEIGHTS, 1), 50, 0.15, torch.tensor([[1.0, second]]))[1] for second in (1.0, 0.0))
    assert torch.equal(usual[:, 0], muted[:, 0])
    assert usual[:, 1].max() > 0.7
    assert not muted[:, 1].any()
