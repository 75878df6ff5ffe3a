"""What a reader does on a page, with a real mouse or real touches, and what is then to be seen."""

import re
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma

OVERVIEW = "#overview"
CHART = "#charts .js-plotly-plot"

on_each_screen = pytest.mark.parametrize("screen", ["desktop", "phone"])


def series(coords, hurst=0.7):
    time = pd.date_range("1970", periods=360, freq="MS")
    shape = [len(labels) for labels in coords.values()]
    values = xdma.synthetic.fgn(360, np.full(shape, hurst), seed=1)
    return xr.DataArray(values, {**coords, "time": time}, name="tas", attrs={"units": "K"})


def settle(page):
    """Waits out a click's delay, and any drawing."""
    page.evaluate("new Promise((done) => setTimeout(done, 260))")
    page.wait_for_selector("body[aria-busy=false]")


def is_phone(page):
    return page.evaluate("navigator.maxTouchPoints > 0")


def plotted(page, part, plot=OVERVIEW):
    return page.locator(plot).first.evaluate(f"(box) => box.{part}")


def view(page, plot=OVERVIEW):
    return [plotted(page, f"layout.{axis}axis.range", plot) for axis in "xy"]


def pixel_of(page, x, y, plot=OVERVIEW):
    """By plotly's own reckoning, which the page does not use."""
    page.locator(plot).first.scroll_into_view_if_needed()
    return page.locator(plot).first.evaluate(
        """(box, [x, y]) => {
            const {xaxis, yaxis} = box._fullLayout, {left, top} = box.getBoundingClientRect();
            return [left + xaxis._offset + xaxis.d2p(x), top + yaxis._offset + yaxis.d2p(y)];
        }""",
        [x, y],
    )


def touch(page, *moments):
    """Each moment has the pixels of the fingers that are down, or none."""
    session, start, down = page.context.new_cdp_session(page), time.time(), False
    for number, fingers in enumerate(moments):
        kind = "touchEnd" if not fingers else "touchMove" if down else "touchStart"
        points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(fingers)]
        event = {"type": kind, "touchPoints": points, "timestamp": start + 0.05 * number}
        session.send("Input.dispatchTouchEvent", event)
        down = bool(fingers)
    session.detach()
    settle(page)


def click(page, pixel, count=1):
    if is_phone(page):
        touch(page, *[[pixel], []] * count)
    else:
        page.mouse.click(*pixel, click_count=count)
        settle(page)


def click_at(page, x, y, plot=OVERVIEW):
    click(page, pixel := pixel_of(page, x, y, plot))
    return pixel


def drag(page, start, end):
    if is_phone(page):
        # The finger rests before it lifts, so that nothing glides on.
        touch(page, *([one] for one in np.linspace(start, end, 5).tolist()), *[[end]] * 3, [])
        return
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()
    settle(page)


def zoom_in(page, first, second, plot=OVERVIEW):
    """Drags a box between two points, or spreads two fingers from them."""
    corners = np.array([pixel_of(page, *point, plot) for point in (first, second)])
    if not is_phone(page):
        return drag(page, *corners.tolist())
    middle = corners.mean(axis=0)
    return touch(page, *((middle + k * (corners - middle)).tolist() for k in (1, 2, 3)), [])


def press(page, *keys):
    page.focus(OVERVIEW)
    for key in keys:
        page.keyboard.press(key)
        page.wait_for_selector("body[aria-busy=false]")


def choose(page, menu, option):
    """`menu` is a part of its label."""
    page.locator("#controls label", has_text=re.compile(f"^{menu}")).locator(
        "select"
    ).select_option(option)
    page.wait_for_selector("body[aria-busy=false]")


def switch_off(page, mark):
    page.uncheck(f"#mark-{mark}")
    page.wait_for_selector("body[aria-busy=false]")


def chosen(page):
    return page.inner_text("#cell-name")


def label(page):
    return page.locator("#all-series .label").text_content()


def row(page, name):
    return page.locator(f"#numbers tr:has(th:text-is('{name}')) td").first.inner_text()


def shown(page, name):
    return float(row(page, name).split()[0])


def mark_pixels(page, name):
    """For each line of the marks of one kind, its corners in pixels from the lower left."""
    paths = "".join(
        one["path"] for one in plotted(page, "layout.shapes") if one.get("name") == name
    )
    size = [plotted(page, f"_fullLayout.{axis}axis._length") for axis in "xy"]
    lines = (re.findall(r"(-?[\d.]+),(-?[\d.]+)", line) for line in paths.split("M")[1:])
    return [np.array(line, float) * size for line in lines]


def marked_places(page, name):
    """The middles of the marks of one kind on a map, in whole degrees."""
    size = [plotted(page, f"_fullLayout.{axis}axis._length") for axis in "xy"]
    lines = np.array(mark_pixels(page, name))
    if not lines.size:
        return set()
    # A cell's cross and its strokes have two lines each.
    middles = lines.reshape(-1, 8 if name == "significant" else 4, 2).mean(axis=1) / size
    low, high = np.transpose(view(page))
    return set(map(tuple, (low + middles * (high - low)).round().tolist()))
