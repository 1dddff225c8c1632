"""Simulated field books in each format, from one list of lines."""

import random

from hypsos.formats.levelling.leica_writer import write_gsi


def random_lines(seed):
    """Each line is its first point and its setups: fore point, back and fore reading, back and fore distance."""
    draw, lines = random.Random(seed), []
    for number in range(draw.randint(1, 3)):
        points = [*(f"T{at}" for at in range(draw.randint(0, 3))), f"E{number}"]
        values = [
            (*(round(draw.uniform(-1, 3), 4) for _ in "bf"), *(round(draw.uniform(5, 40), 2) for _ in "bf"))
            for _ in points
        ]
        values[0] = (values[0][0], abs(values[0][1]), *values[0][2:])
        lines.append((f"S{number}", [(point, *own) for point, own in zip(points, values, strict=True)]))
    return lines


def dini_rows(lines):
    """The information field and the three slots of each row."""
    for number, (point, setups) in enumerate(lines, 1):
        yield f"Start-Line         BF{number:>6}", None, None, None
        height_m = 0
        yield f"{point:>8}{number:>19}", None, None, ("Z", 0)
        for fore_point, back_m, fore_m, to_back_m, to_fore_m in setups:
            yield f"{point:>8}      10:00:001{number:>4}", ("Rb", back_m), ("HD", to_back_m), None
            yield f"{fore_point:>8}      10:01:001{number:>4}", ("Rf", fore_m), ("HD", to_fore_m), None
            point, height_m = fore_point, height_m + back_m - fore_m
            yield f"{point:>8}{number:>19}", None, None, ("Z", height_m)
        yield f"{point:>8}{number:>19}", ("Sh", height_m), None, None
        sums_m = [sum(setup[at] for setup in setups) for at in (3, 4)]
        yield f"{point:>8}{len(setups):>9}{number:>10}", ("Db", sums_m[0]), ("Df", sums_m[1]), ("Z", height_m)
        yield f"End-Line{number:>19}", None, None, None


def m5_text(rows, unit="m"):
    text = ""
    for address, (information, *slots) in enumerate(rows, 1):
        cells = [f"{slot[0]:<2} {slot[1]:14.5f} {unit:<4}" if slot else " " * 22 for slot in slots]
        text += f"For M5|Adr{address:>6}|{'KD1' if any(slots) else 'TO '} {information:<27}|{'|'.join(cells)}| \r\n"
    return text


def rec500(lines):
    text = ""
    for address, (information, *slots) in enumerate(dini_rows(lines), 1):
        cells = [
            f"{slot[0]:<2}{slot[1]:{width}.4f}" if slot else " " * (width + 2)
            for slot, width in zip(slots, (12, 13, 9), strict=True)
        ]
        text += f"{address:>7} {information} {' '.join(cells)}\n"
    return text


def sokkia(lines):
    rows = []
    for point, setups in lines:
        height_m = 100
        for fore_point, back_m, fore_m, to_back_m, to_fore_m in setups:
            rows.append(f"{point},1,1,1,{to_back_m:.2f},{back_m:.4f},{height_m:.4f},")
            point, height_m = fore_point, height_m + back_m - fore_m
            rows.append(f"{point},1,1,2,{to_fore_m:.2f},{fore_m:.4f},{height_m:.4f},")
    return "SDL30,0,0,JOB,0,0,,,\n" + "".join(f"{at:04d},{row}\n" for at, row in enumerate(rows, 1))


def typed(lines):
    text = "point,backsight_m,back_distance_m,foresight_m,fore_distance_m\n"
    for point, setups in lines:
        fore = ","
        for fore_point, back_m, fore_m, to_back_m, to_fore_m in setups:
            text += f"{point},{back_m},{to_back_m},{fore}\n"
            point, fore = fore_point, f"{fore_m},{to_fore_m}"
        text += f"{point},,,{fore}\n"
    return text


def totals(lines):
    return [
        (start, own[-1][0], len(own), sum(s[1] - s[2] for s in own), sum(s[3] + s[4] for s in own))
        for start, own in lines
    ]


def danish(lines):
    return "".join(
        f"# {a} {b} 30.06.2024 9.05 {length:.2f} {dh:.5f} 7.1 12.5 {n}\n" for a, b, n, dh, length in totals(lines)
    )


def sections(lines):
    return "from,to,setups,dh_m,length_m\n" + "".join(
        f"{a},{b},{n},{dh:.5f},{length:.2f}\n" for a, b, n, dh, length in totals(lines)
    )


WRITERS = {
    "gsi": write_gsi,
    "m5": lambda lines: m5_text(dini_rows(lines)),
    "rec500": rec500,
    "sokkia": sokkia,
    "typed": typed,
    "danish": danish,
    "sections": sections,
}
