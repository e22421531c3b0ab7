"""Layouts of our own, drawn with gdstk, that cover the kinds of device which a default mesh must suit."""

import gdstk
import numpy as np

import emrom_fenicsx as emrom

UM = 1e-6
POLY = emrom.Solid(emrom.Isotropic(160e9, 0.22), 2330)
SILICON = emrom.Solid(emrom.silicon(), 2330)
BODY, ANCHOR, ELECTRODE = 1, 2, 3


def box(x0, y0, x1, y1, layer=BODY):
    return gdstk.rectangle((x0, y0), (x1, y1), layer=layer)


def pad(x0, y0, x1, y1):
    return [box(x0, y0, x1, y1), box(x0 + 3, y0 + 3, x1 - 3, y1 - 3, ANCHOR)]


def disk(radius, layer=BODY, **keys):
    return gdstk.ellipse((0, 0), radius, tolerance=radius * 2e-5, layer=layer, **keys)


def cell(*shapes):
    return gdstk.Cell("DEVICE").add(*shapes)


def at(x, y, **keys):
    return emrom.Conductor(point=(x * UM, y * UM), **keys)


def probe(x, y, direction):
    return {"probe": emrom.Probe((x * UM, y * UM), direction)}


def soi(drawing, thickness, model, solid=SILICON, **keys):
    layers = {"silicon": emrom.Layer(mask="1", thickness=thickness * UM, anchor="2")}
    return emrom.Layout(drawing, layers, model=model).device({"silicon": solid}, **keys)


def surface(drawing, thickness, gap, **keys):
    layers = {
        "electrode": emrom.Layer(mask="3", thickness=0.5 * UM),
        "poly": emrom.Layer(mask="1", thickness=thickness * UM, bottom=(0.5 + gap) * UM, anchor="2"),
    }
    return emrom.Layout(drawing, layers, model="3d").device({"poly": POLY}, **keys)


def cantilever(model, length=200, width=4, **keys):
    drawing = cell(*pad(-40, -20, 0, 20), box(0, -width / 2, length, width / 2))
    drawing.add(box(length / 2, width / 2 + 2, length, 40))
    conductors = {"beam": at(1, 0), "gate": at(length - 1, 39, rigid=True, dc=5.0)}
    return soi(drawing, 10, model, conductors=conductors, probes=probe(length, 0, "y"), **keys)


def stub(model, **keys):
    return cantilever(model, length=40, width=10, **keys)


def ring(model, **keys):
    spokes = [box(10, -1, 98, 1).rotate(angle) for angle in np.arange(4) * np.pi / 2 + 0.3]
    return soi(cell(disk(101, inner_radius=97), disk(20), disk(15, ANCHOR), *spokes), 20, model, **keys)


def bulk_disk(model, **keys):
    gate = disk(30, inner_radius=20.1, initial_angle=-0.7, final_angle=0.7)
    conductors = {"disk": at(0, 0), "gate": at(25, 0, rigid=True, dc=10.0)}
    drawing = cell(disk(20), disk(1, ANCHOR), gate)
    return soi(drawing, 3, model, POLY, conductors=conductors, probes=probe(19, 0, "x"), **keys)


def serpentine(model, **keys):
    turns = [(50, 0), (60, 0)]
    for k in range(5):
        turns += [(60 + 10 * k, 40 * (-1) ** k), (70 + 10 * k, 40 * (-1) ** k)]
    spring = gdstk.FlexPath([*turns, (110, 0), (120, 0)], 3, layer=BODY).to_polygons()
    half = [*spring, *pad(120, -20, 160, 20)]
    return soi(cell(box(-50, -50, 50, 50), *half, *(each.copy().rotate(np.pi) for each in half)), 15, model, **keys)


def comb(model, gap=2, thickness=20, fingers=4, **keys):
    pitch = 2 * (3 + gap)
    half = fingers * pitch / 2
    shapes = [box(-10, -half, 0, half), box(45, -half - 1.5, 65, half + 1.5)]
    for k in range(fingers):
        shapes.append(box(0, (k + 0.5) * pitch - half - 1.5, 30, (k + 0.5) * pitch - half + 1.5))
    shapes += [box(15, k * pitch - half - 1.5, 45, k * pitch - half + 1.5) for k in range(fingers + 1)]
    for side in (1, -1):
        shapes += [
            box(-8, side * half, -6, side * (half + 120)),
            *pad(-22, side * (half + 135) - 15, 8, side * (half + 135) + 15),
        ]
    conductors = {"shuttle": at(-5, 0), "stator": at(55, 0, rigid=True, dc=20.0)}
    return soi(cell(*shapes), thickness, model, conductors=conductors, probes=probe(-5, 0, "x"), **keys)


def poly_bridge(_, **keys):
    drawing = cell(box(-120, -15, 120, 15), box(-60, -25, 60, 25, ELECTRODE))
    drawing.add(box(-120, -15, -100, 15, ANCHOR), box(100, -15, 120, 15, ANCHOR))
    conductors = {"beam": at(0, 0, layer="poly"), "gate": at(0, 0, layer="electrode", dc=10.0)}
    return surface(drawing, 2, 1.5, conductors=conductors, probes=probe(0, 0, "z"), **keys)


def drum(_, **keys):
    drawing = cell(disk(60), disk(60, ANCHOR, inner_radius=50), disk(30, ELECTRODE))
    conductors = {"drum": at(0, 0, layer="poly"), "gate": at(0, 0, layer="electrode", dc=10.0)}
    return surface(drawing, 1, 0.5, conductors=conductors, probes=probe(0, 0, "z"), **keys)


def thin_plate(_, **keys):
    rim = gdstk.boolean(box(-120, -120, 120, 120), box(-100, -100, 100, 100), "not", layer=ANCHOR)
    return soi(cell(box(-120, -120, 120, 120), *rim), 1, "3d", **keys)


def paddle(_, **keys):
    shapes = [box(-40, -40, 40, 40), box(-100, -2, 100, 2), *pad(100, -15, 130, 15), *pad(-130, -15, -100, 15)]
    return soi(cell(*shapes), 4, "3d", **keys)


DEVICES = {
    "plan": [cantilever, stub, ring, bulk_disk, serpentine, comb],
    "3d": [cantilever, stub, ring, serpentine, comb, poly_bridge, drum, thin_plate, paddle],
}
