"""The joint least-squares fit of all known users' gains in a slot, hop by hop.

    gains = (XᴴX)⁻¹Xᴴy,    residual = y - X·gains

The columns of X are the slot's codewords; row i of `symbols` lies in `slot[i]`. For BPSK, both
kernels start from the Cholesky factor L of XᵀX. The rows of L⁻¹Xᵀ are orthonormal, and a new
codeword only adds a row.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Complexes, Doubles, Indices, Reals, Signs, Symbols
from tinsic_dsp.compiling import count_ones, kernel, subkernel
from tinsic_dsp.compiling.memory import viewed_as
from tinsic_dsp.receiver.linear import (
    add_scaled,
    dot,
    energy,
    factorise,
    parts_of,
    solve_lower,
    solve_upper,
)

# What is left under this fraction of a slot's energy is float32's rounding, and no user.
_ROUNDING = 1e-11
_RIDGE = 1e-9  # lets codewords that agree over a whole hop be fitted


@kernel
def update_residuals(
    residuals: Complexes,
    received: Complexes,
    wanted: Indices,
    slot: Indices,
    symbols: Signs,
    known: int,
    hops: int,
) -> None:
    """Refit after new codewords, in place. The first `known` are already out of `residuals`.

    `residuals`, (wanted, antennas, length), is what is left of those slots of `received`.
    """
    width = residuals.shape[2] // hops
    basis = np.empty(width, np.float32)
    for row in range(len(wanted)):
        members = _members(slot, wanted[row])
        for start in range(0, hops * width, width):
            factor = _factorise_gram(symbols, members, start, width)
            for user in range(len(members)):
                if members[user] >= known:
                    _orthonormal_row(symbols, members[: user + 1], start, factor, basis)
                    for antenna in range(residuals.shape[1]):
                        _remove(basis, parts_of(residuals[row, antenna], start, width))
            for antenna in range(residuals.shape[1]):
                before = parts_of(received[wanted[row], antenna], start, width)
                _clear_rounding(parts_of(residuals[row, antenna], start, width), before)


def fit_users(
    received: Complexes, slot: Indices, symbols: Symbols, hops: int
) -> tuple[Complexes, Complexes]:
    """Fit from scratch. Returns residuals shaped like `received`, and (words, hops, antennas)."""
    fit = fit_any_symbols if np.iscomplexobj(symbols) else _fit_signs
    return fit(received, slot, symbols, hops)


def fit_any_symbols(
    received: Complexes, slot: Indices, symbols: Symbols, hops: int
) -> tuple[Complexes, Complexes]:
    """`fit_users` in plain numpy, which is also the reference for the BPSK kernels."""
    residuals = received.copy()
    gains = np.zeros((len(slot), hops, received.shape[1]), np.complex64)
    width = received.shape[2] // hops
    for place, hop in product(set(slot.tolist()), range(hops)):
        part = slice(hop * width, (hop + 1) * width)
        sent, before = symbols[slot == place, part].astype(complex), received[place, :, part]
        gram = sent.conj() @ sent.T + _RIDGE * width * np.eye(len(sent))
        fitted = gains[slot == place, hop] = np.linalg.solve(gram, sent.conj() @ before.T)
        after = before - fitted.T @ sent
        is_rounding = np.linalg.norm(after) < _ROUNDING**0.5 * np.linalg.norm(
            before.astype(complex)
        )
        residuals[place, :, part] = 0 if is_rounding else after
    return residuals, gains


@kernel
def _fit_signs(
    received: Complexes, slot: Indices, symbols: Signs, hops: int
) -> tuple[Complexes, Complexes]:
    slots, antennas, length = received.shape
    residuals, gains = np.empty_like(received), np.empty((len(slot), hops, antennas), np.complex64)
    width = length // hops
    for place in range(slots):
        members = _members(slot, place)
        for hop in range(hops):
            factor = _factorise_gram(symbols, members, hop * width, width)
            words = np.zeros((len(members), width), np.float32)
            for user in range(len(members)):
                add_scaled(words[user], 1.0, symbols[members[user], hop * width :])
            for antenna in range(antennas):
                before = parts_of(received[place, antenna], hop * width, width)
                after = parts_of(residuals[place, antenna], hop * width, width)
                fitted = _project_out(words, factor, before, after)
                _clear_rounding(after, before)
                for user in range(len(members)):
                    gains[members[user], hop, antenna] = complex(fitted[0, user], fitted[1, user])
    return residuals, gains


@kernel
def _members(slot: Indices, place: int) -> Indices:
    members, users = np.empty(len(slot) + 1, np.int64), 0
    for codeword in range(len(slot)):
        members[users] = codeword
        users += slot[codeword] == place
    return members[:users]


@kernel
def _factorise_gram(symbols: Signs, members: Indices, start: int, width: int) -> Doubles:
    users = len(members)
    packed, gram = np.zeros((users, -(-width // 64)), np.uint64), np.empty((users, users))
    for i in range(users):
        _pack(symbols[members[i], start : start + width], packed[i])
        for j in range(i + 1):
            differences = 0
            for chunk in range(packed.shape[1]):
                differences += count_ones(packed[i, chunk] ^ packed[j, chunk])
            gram[i, j] = width - 2 * differences
    factorise(gram)
    return gram


@subkernel
def _pack(symbols: Signs, bits: NDArray[np.uint64]) -> None:
    """Gather the symbols' sign bits, in an order that is the same for every codeword."""
    per_chunk = len(symbols) // 64  # the chunks that are full take eight symbols at a time
    octets, signs = viewed_as(symbols, np.uint64), np.uint64(0x8080808080808080)
    for shift in range(8):
        part = octets[shift * per_chunk :]
        for chunk in range(per_chunk):
            bits[chunk] |= (part[chunk] & signs) >> np.uint64(shift)
    for place in range(len(symbols) % 64):
        bits[-1] |= np.uint64(symbols[64 * per_chunk + place] < 0) << np.uint64(place)


@subkernel
def _orthonormal_row(
    symbols: Signs, members: Indices, start: int, factor: Doubles, basis: Reals
) -> None:
    """The part of the last member that is orthogonal to those before it, of length 1."""
    mix = np.zeros(len(members))
    mix[-1] = 1
    solve_upper(factor, mix)
    basis.fill(0)
    for user in range(len(members)):
        add_scaled(basis, mix[user], symbols[members[user], start:])


@subkernel
def _remove(basis: Reals, parts: Reals) -> None:
    real, imaginary = np.float32(0), np.float32(0)
    for t in range(len(basis)):
        real += basis[t] * parts[2 * t]
        imaginary += basis[t] * parts[2 * t + 1]
    for t in range(len(basis)):
        parts[2 * t] -= real * basis[t]
        parts[2 * t + 1] -= imaginary * basis[t]


@subkernel
def _project_out(words: Reals, factor: Doubles, before: Reals, after: Reals) -> Doubles:
    """Fit the parts `before`, leave the rest in `after`, and return the gains as (2, users)."""
    users, width = words.shape
    gains, rows = np.empty((2, users)), np.empty((2, width), np.float32)
    for t in range(width):
        rows[0, t], rows[1, t] = before[2 * t], before[2 * t + 1]
    for part in range(2):
        rest, gain = rows[part], gains[part]
        for user in range(users):
            gain[user] = dot(rest, words[user])
        solve_lower(factor, gain)
        solve_upper(factor, gain)
        for user in range(users):
            add_scaled(rest, -gain[user], words[user])
    for t in range(width):
        after[2 * t], after[2 * t + 1] = rows[0, t], rows[1, t]
    return gains


@subkernel
def _clear_rounding(after: Reals, before: Reals) -> None:
    if energy(after) < _ROUNDING * energy(before):
        after.fill(0)
