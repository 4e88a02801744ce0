"""The residual network's layers and steps. No other module imports torch."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn

Weights = dict[str, np.ndarray]

_SCORED_RECORDS = 64


def _convolution(inputs: int, outputs: int, size: int, stride: int = 1) -> nn.Sequential:
    # Images one pixel high, since only those have the channels-last kernels that suit a CPU.
    layer = nn.Conv2d(inputs, outputs, (1, size), (1, stride), (0, size // 2), bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(outputs))


class _Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int) -> None:
        super().__init__()
        self.first = _convolution(inputs, outputs, 5, stride)
        self.second = _convolution(outputs, outputs, 3)
        same = inputs == outputs and stride == 1
        self.bypass = nn.Identity() if same else _convolution(inputs, outputs, 1, stride)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return (self.second(self.first(x).relu_()) + self.bypass(x)).relu_()


class Network(nn.Module):
    """(crops, samples, leads) to (crops, outputs) of log-odds. Each later block halves the rate."""

    def __init__(self, leads: int, widths: Sequence[int], outputs: int) -> None:
        super().__init__()
        ends = zip([widths[0], *widths], widths, strict=False)
        self.stem = _convolution(leads, widths[0], 7, 2)
        self.blocks = nn.Sequential(*(_Block(*pair, 1 + (n > 0)) for n, pair in enumerate(ends)))
        self.head = nn.Sequential(
            *(nn.BatchNorm1d(2 * widths[-1]), nn.Dropout(0.25), nn.Linear(2 * widths[-1], 128)),
            *(nn.ReLU(), nn.BatchNorm1d(128), nn.Dropout(0.5), nn.Linear(128, outputs)),
        )

    def forward(self, crops: torch.Tensor) -> torch.Tensor:
        x = self.blocks(self.stem(crops[:, None].permute(0, 3, 1, 2)).relu_())[:, :, 0].float()
        with torch.autocast(x.device.type, enabled=False):
            return self.head(torch.cat([x.mean(-1), x.amax(-1)], 1))


def device_named(name: str) -> torch.device:
    """``auto`` is a GPU if there is one."""
    accelerator = torch.accelerator.current_accelerator(check_available=True)
    return (accelerator or torch.device("cpu")) if name == "auto" else torch.device(name)


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Leave the caller's number of threads and random state as they were."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(before)


def _has_bfloat16(device: torch.device) -> bool:
    if device.type == "cpu":
        return bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    return device.type == "cuda" and torch.cuda.is_bf16_supported(including_emulation=False)


def _built(leads: int, widths: Sequence[int], outputs: int, device: torch.device) -> Network:
    return Network(leads, widths, outputs).to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]


class Trainer:
    """A network and its AdamW, whose whole :meth:`state` is one flat array."""

    def __init__(
        self, shape: tuple[int, Sequence[int], int], decay: float, seed: int, device: torch.device
    ) -> None:
        torch.manual_seed(seed)
        self.device, self.network = device, _built(*shape, device)
        parameters = list(self.network.parameters())
        self.optimiser = torch.optim.AdamW(parameters, 0, (0.9, 0.99), weight_decay=decay)
        # A step of length 0 makes the moments, so that they can be restored.
        for parameter in parameters:
            parameter.grad = torch.zeros_like(parameter)
        self.optimiser.step()

    def _tensors(self) -> list[torch.Tensor]:
        moments = [value for state in self.optimiser.state.values() for value in state.values()]
        return [*self.network.state_dict().values(), *moments]

    def state(self) -> np.ndarray:
        """In single precision."""
        return torch.cat([part.cpu().float().flatten() for part in self._tensors()]).numpy()

    def restore(self, state: np.ndarray) -> None:
        """The inverse of :meth:`state`."""
        tensors = self._tensors()
        saved = torch.tensor(state).split([part.numel() for part in tensors])
        for part, values in zip(tensors, saved, strict=True):
            part.copy_(values.view(part.shape))

    def epoch(self, steps: Iterator[tuple[np.ndarray, np.ndarray, float]], seed: int) -> float:
        """Learn from (crops, labels, learning rate), and return the mean cross-entropy."""
        torch.manual_seed(seed)
        losses, half = [], _has_bfloat16(self.device)
        for crops, labels, rate in steps:
            self.optimiser.param_groups[0]["lr"] = rate
            self.optimiser.zero_grad()
            with torch.autocast(self.device.type, torch.bfloat16, enabled=half):
                odds = self.network(torch.from_numpy(crops).to(self.device).float())
            truth = torch.from_numpy(labels).to(self.device)
            loss = nn.functional.binary_cross_entropy_with_logits(odds, truth)
            loss.backward()
            self.optimiser.step()
            losses.append(loss.detach())
        return float(torch.stack(losses).mean())

    def weights(self) -> Weights:
        """What :func:`pooled_log_odds` needs."""
        return {name: part.cpu().numpy().copy() for name, part in self.network.state_dict().items()}


def pooled_log_odds(
    weights: Mapping[str, np.ndarray],
    shape: tuple[int, Sequence[int], int],
    windows: Sequence[np.ndarray],
    device: torch.device,
) -> np.ndarray:
    """(records, outputs): the mean over each record's (windows, samples, leads)."""
    network, means = _built(*shape, device).eval(), []
    network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    with torch.inference_mode():
        for first in range(0, len(windows), _SCORED_RECORDS):
            batch = windows[first : first + _SCORED_RECORDS]
            odds = network(torch.from_numpy(np.concatenate(batch)).to(device).float())
            means += [crops.mean(0) for crops in odds.cpu().split([*map(len, batch)])]
    return torch.stack(means).numpy().astype(np.float64)
