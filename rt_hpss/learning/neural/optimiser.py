"""Muon (Jordan and others, 2024) for the matrices, and Adam for the rest.

PyTorch's own Muon takes only plain matrices, and most of ours are stacks, one matrix a group.
"""

import torch
from torch import Tensor, nn

# bfloat16 trains three times as fast where the processor multiplies it, and far slower elsewhere.
FAST_TYPE = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def run_fast(network: nn.Module, features: Tensor) -> Tensor:
    with torch.autocast("cpu", enabled=torch.float32 != FAST_TYPE):
        outputs: Tensor = network(features.to(FAST_TYPE))
    return outputs.float()


def orthogonalised(matrices: Tensor) -> Tensor:
    """Pushes every singular value of each matrix towards one, by Newton-Schulz steps."""
    tall = matrices.shape[-2] > matrices.shape[-1]
    x = matrices.mT if tall else matrices
    x = x.reshape(-1, *x.shape[-2:])
    x = (x / (x.norm(dim=(-2, -1), keepdim=True) + 1e-12)).to(FAST_TYPE).contiguous()
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return (x.mT if tall else x).reshape(matrices.shape)


class Optimiser:
    def __init__(self, network: nn.Module) -> None:
        named = dict(network.named_parameters())
        self.matrices = {
            name: p for name, p in named.items() if "weight" in name and "out" not in name.split(".")
        }
        self.momenta = {name: torch.zeros_like(p) for name, p in self.matrices.items()}
        others = [p for name, p in named.items() if name not in self.matrices]
        self.adam = torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0)

    def step(self, rate: float) -> None:
        for name, matrix in self.matrices.items():
            assert matrix.grad is not None
            momentum = self.momenta[name].lerp_(matrix.grad, 0.05)
            ahead = matrix.grad.lerp(momentum, 0.95)
            ahead = ahead.flatten(1) if ahead.dim() == 4 else ahead  # a convolution's kernels are its rows
            # Scaled to the size of an Adam step, so that one rate serves both.
            size = 0.2 * max(ahead.shape[-2:]) ** 0.5
            direction = orthogonalised(ahead).view(matrix.shape)
            matrix.data.mul_(1 - 0.1 * rate).add_(direction, alpha=-rate * size)
        self.adam.param_groups[0]["lr"] = rate
        self.adam.step()
