"""The method for any decoder on any channel, which it takes as Gaussian noise behind a quantiser.

The decoder is a black box (`decoding.py`). A run (`runs.py`) measures its failures at one point in
two ways. It samples the code's dense sets of bits (`census.py`), shifts the noise on them
(`planting.py`), and learns which shifts matter (`pilot.py`). Failures that no such set explains are
measured by splitting (`splitting.py`). The runs at a point give its estimate
(`rates.py`).

`GaussianFloor`, in `floor.py`, joins the method to the rest of `floor`.
"""
