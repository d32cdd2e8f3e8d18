"""Pushes the file `frames` with the heap locked, after a false start, and prints each decision."""

from array import array

import armlet_model as model
import micropython

INDICES = model.SAMPLE, model.CLASS_INDEX, model.RAW_CLASS_INDEX, model.CONFIDENCE, model.EFFORT

for count in range(2 * model.WINDOW + 3):
    model.push([count * 977 % 4001 - 900] * model.CHANNELS)
model.reset()
frame = array("h", [0] * model.CHANNELS)
with open("frames", "rb") as file:
    while file.readinto(frame):
        micropython.heap_lock()
        has_decided = model.push(frame)
        micropython.heap_unlock()
        if has_decided:
            print(*[model.decision[index] for index in INDICES], *model.scores, *model.features)
