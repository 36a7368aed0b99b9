// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    // The blocks' base classes are bound there.
    pybind11::module_::import("gnuradio.gr");
    pybind11::module_::import("gnuradio.digital");

    using namespace gr::mimo::bindings;
    bind_array_streams(module);
    bind_coding(module);
    bind_detection(module);
    bind_blind(module);
    bind_hbkf(module);
    bind_channel(module);
    bind_link(module);
    bind_wifi(module);
    bind_python_waveform(module);
}
