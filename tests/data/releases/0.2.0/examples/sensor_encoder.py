"""The whole transmitter of the `sensor` waveform, in plain Python with no imports.

It is meant to be read beside docs/sensors.md, and to be ported to a microcontroller. The radio
shapes the 556 symbols with a root-raised-cosine pulse of roll-off 0.35, and sends them at any time.
"""

MASK = (1 << 64) - 1
# Bit i of each number is set if position i carries information, or if symbol i is a pilot.
INFORMATION = int(
    "fffffffefffefec0fffcf880e8800000fee8e880e00000008000000000000000fee0c000"
    "80000000800000000000000080000000000000000000000000000000",
    16,
)
PILOTS = int(
    "400048000020080400022000040020005000010001002000440002000810001010004008"
    "00001001020020004000820000401020000200090002000010006000400040020",
    16,
)


def splitmix(seed, index):
    """Output number `index` of SplitMix64, counted from 0."""
    z = (seed + (index + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & MASK
    return z ^ (z >> 31)


def pack(data):
    """The payload: a count of 4 bits, up to 12 bytes, and then zeros."""
    if len(data) > 12:
        raise ValueError("a payload holds at most 12 bytes")
    bits = [(len(data) >> (3 - i)) & 1 for i in range(4)]
    bits += [(byte >> (7 - i)) & 1 for byte in data for i in range(8)]
    return bits + [0] * (100 - len(bits))


def scramble(payload):
    """Four Feistel rounds. Each changes one half by a hash of the other."""
    bits = list(payload)
    for number in (1, 2, 3, 4):
        changed, other = (0, 50) if number % 2 else (50, 0)
        seed = number + sum(splitmix(number, i) for i in range(50) if bits[other + i])
        pattern = splitmix(seed & MASK, 0)
        for i in range(50):
            bits[changed + i] ^= (pattern >> i) & 1
    return bits


def with_crc(bits):
    """Append the CRC-15 of the CAN bus, with the register preset to ones."""
    register = 0x7FFF
    for bit in bits:
        overflow = bit ^ (register >> 14)
        register = ((register << 1) & 0x7FFF) ^ (0x4599 * overflow)
    return bits + [(register >> (14 - i)) & 1 for i in range(15)]


def polar_encode(bits):
    """Place 115 bits among 512, and apply the polar transform in place."""
    rest = iter(bits)
    word = [next(rest) if (INFORMATION >> i) & 1 else 0 for i in range(512)]
    for stage in range(9):
        for i in range(512):
            if not (i >> stage) & 1:
                word[i] ^= word[i + (1 << stage)]
    return word


def burst(data):
    """The symbols, each +1 or -1, that send `data`."""
    rest = iter(polar_encode(with_crc(scramble(pack(data)))))
    bits = [0 if (PILOTS >> i) & 1 else next(rest) for i in range(556)]
    cover = [(splitmix(1, i // 64) >> (i % 64)) & 1 for i in range(556)]
    return [1 - 2 * (bits[i] ^ cover[i]) for i in range(556)]


if __name__ == "__main__":
    print("".join("+" if symbol > 0 else "-" for symbol in burst(b"id=17,t=21.5")))
