# SPDX-License-Identifier: GPL-3.0-or-later
"""How the image link puts a JPEG file into a frame, and takes it out again."""
