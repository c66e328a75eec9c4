"""Decrypts a reply of the compact scheme from its description in docs/protocol.md, and prints each lane's results.

The argument is a JSON file with `secret` (its coefficients), `scale`, `lane_length`, and the bytes of `model`,
`request` and `reply`, for one input. Polynomials are multiplied the long way, so that no transform is shared.
"""

import io
import json
import sys
from pathlib import Path

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms

N, PRIME_BITS, REPLY_BITS = 2048, 50, 27
Q = next(q for q in range(2**PRIME_BITS - 2 * N + 1, 0, -2 * N) if all(pow(a, q - 1, q) == 1 for a in (2, 3, 5, 7)))


def least_root() -> int:
    root = next(r for g in range(2, Q) if pow(r := pow(g, (Q - 1) // (2 * N), Q), N, Q) == Q - 1)
    return min(pow(root, odd, Q) for odd in range(1, 2 * N, 2))


def interpolate(values: list[int]) -> np.ndarray:
    """The polynomial whose value at root ** (2 * reversed(i) + 1) is values[i]."""
    root, scale = least_root(), pow(N, -1, Q)
    inverse_points = np.array([pow(root, -(2 * int(f"{i:011b}"[::-1], 2) + 1), Q) for i in range(N)], object)
    terms, coefficients = np.array(values, object), []
    for _ in range(N):
        coefficients.append(terms.sum() * scale % Q)
        terms = terms * inverse_points % Q
    return np.array(coefficients, object)


def times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    full = np.append(np.convolve(a, b), 0)
    return (full[:N] - full[N:]) % Q


def mask(seed: bytes) -> np.ndarray:
    stream = Cipher(algorithms.ChaCha20(seed, bytes(16)), None).encryptor()

    def draw() -> int:
        return int.from_bytes(stream.update(bytes(8)), "little") >> (64 - PRIME_BITS)

    values = [draw() for _ in range(N)]
    for index in range(N):
        while values[index] >= Q:
            values[index] = draw()
    return interpolate(values)


def words(data: io.BytesIO, count: int, bits: int) -> list[int]:
    whole = int.from_bytes(data.read(-(-count * bits // 8)), "little")
    return [whole >> (index * bits) & (2**bits - 1) for index in range(count)]


def mask_of_ciphertext(data: io.BytesIO) -> np.ndarray:
    seed = data.read(32)
    words(data, N, PRIME_BITS)
    return mask(seed)


def main() -> None:
    dump = json.loads(Path(sys.argv[1]).read_text())
    secret = np.array(dump["secret"], object)
    model, request, reply = (io.BytesIO(bytes(dump[name])) for name in ("model", "request", "reply"))
    if model.read(1) != b"\x03":
        sys.exit("not a model of the compact scheme")
    results, widen = [], 2 ** (PRIME_BITS - REPLY_BITS)
    for _input in range(*words(model, 1, 16)):
        request_mask = mask_of_ciphertext(request)
        for _product in range(*words(model, 1, 16)):
            positions = words(model, *words(model, 1, 16), 16)
            quadratic = times(mask_of_ciphertext(model), request_mask)
            linear = np.array(words(reply, N, REPLY_BITS), object) * widen
            keyed = times(linear + times(quadratic, secret), secret)
            for position, constant in zip(positions, words(reply, len(positions), REPLY_BITS), strict=True):
                phase = (constant * widen + keyed[position] + Q // 2) % Q - Q // 2
                results.append(phase / dump["scale"] ** 2)
    channels = N // dump["lane_length"]
    roots = np.exp(1j * np.pi * np.arange(1, channels, 2) / channels)
    lanes = np.vander(roots, channels, increasing=True) @ np.reshape(results, (-1, channels)).T
    print(json.dumps([[part for slot in lane for part in (slot.real, slot.imag)] for lane in lanes]))


if __name__ == "__main__":
    main()
