"""Has SEAL decrypt and decode a CKKS result of ours, and prints the slots as JSON.

The argument is a JSON file with `primes` (the special one last), `secret` (its coefficients), `c0` and `c1`
(coefficients modulo the first prime; the message is c0 + c1 s) and `scale`.
"""

import json
import struct
import sys
import tempfile

import numpy as np
from tenseal import sealapi as seal


def ntt(a: list[int], root: int, q: int) -> list[int]:
    """Values at the odd powers of `root`, in SEAL's bit-reversed order."""
    n, a = len(a), np.array(a, dtype=object) % q
    bits = n.bit_length() - 1
    twiddles = np.array([pow(root, int(f"{i:0{bits}b}"[::-1], 2), q) for i in range(n)], object)
    for m in (1 << k for k in range(bits)):
        a = a.reshape(m, 2, -1)
        t = a[:, 1] * twiddles[m : 2 * m, None]
        a = np.stack([a[:, 0] + t, a[:, 0] - t], axis=1) % q
    return a.ravel().tolist()


def smallest_root(n: int, q: int) -> int:
    root = next(r for g in range(2, q) if pow(r := pow(g, (q - 1) // (2 * n), q), n, q) == q - 1)
    return min(pow(root, k, q) for k in range(1, 2 * n, 2))


def framed(body: bytes) -> bytes:
    with tempfile.NamedTemporaryFile() as file:  # borrow this SEAL's magic and version
        seal.Plaintext().save(file.name)
        return file.read(5) + struct.pack("<BHQ", 0, 0, 16 + len(body)) + body


def load(target, context, head: bytes, words: list[int]):
    with tempfile.NamedTemporaryFile() as file:
        file.write(framed(head + framed(struct.pack(f"<{len(words) + 1}Q", len(words), *words))))
        file.flush()
        target.load(context, file.name)
    return target


with open(sys.argv[1]) as file:
    dump = json.load(file)
n, primes = len(dump["secret"]), dump["primes"]
parms = seal.EncryptionParameters(seal.SCHEME_TYPE.CKKS)
parms.set_poly_modulus_degree(n)
parms.set_coeff_modulus([seal.Modulus(q) for q in primes])
context = seal.SEALContext(parms, True, seal.SEC_LEVEL_TYPE.TC128)
words = [x for q in primes for x in ntt(dump["secret"], smallest_root(n, q), q)]
key = load(seal.SecretKey(), context, struct.pack("<5Qd", *context.key_parms_id(), len(words), 1.0), words)
head = struct.pack("<4Q?3QdQ", *context.last_parms_id(), False, 2, n, 1, dump["scale"], 1)
cipher = load(seal.Ciphertext(), context, head, [x % primes[0] for x in dump["c0"] + dump["c1"]])
plain = seal.Plaintext()
seal.Evaluator(context).transform_to_ntt_inplace(cipher)
seal.Decryptor(context, key).decrypt(cipher, plain)
print(json.dumps(seal.CKKSEncoder(context).decode_double(plain)))
