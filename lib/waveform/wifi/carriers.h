// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "loop/grid.h"
#include "waveform/wifi/burst_format.h"

namespace gr::mimo::wifi {

//! Signed and rising: 52 in the legacy fields, and 56 in those of HT and VHT.
const std::vector<int>& bins_of(standard kind);
//! The places of the four pilots among those, and of the data.
const std::array<std::size_t, 4>& pilot_carriers(standard kind);
const std::vector<std::size_t>& data_carriers(standard kind);

//! The training symbols, with unit mean power on the legacy carriers.
gr_complex short_training(int bin);
float long_training(int bin);
//! The sign of a space-time stream in a training symbol.
float training_sign(int stream, int symbol);
//! The pilots of a stream in a `symbol` of its field, after so many `earlier` symbols that have
//! pilots.
std::array<float, 4> pilot_signs(standard kind, int streams, int stream, int symbol, int earlier);

//! What the cyclic shift of an antenna in the legacy fields does to a carrier.
gr_complex antenna_shift(int antennas, int antenna, int bin);
//! The same for the space-time streams: complex [stream] along the carriers.
planar_view stream_shifts(standard kind);

//! Makes the open symbols of a grid the long training symbols of its streams, with their shifts.
void put_training(standard kind, grid& values);

} // namespace gr::mimo::wifi
