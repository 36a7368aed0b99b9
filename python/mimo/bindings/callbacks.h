// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/mimo/carrier/carrier_waveform.h>

//! \file
//! Calls from the blocks' threads into Python.

namespace gr::mimo::bindings {

//! A Python object that any thread may let go of.
inline std::shared_ptr<py::object> share(py::object object)
{
    return {new py::object(std::move(object)), [](const py::object* held) {
                const py::gil_scoped_acquire gil;
                delete held;
            }};
}

//! Runs `work` with the GIL. A Python exception leaves as a plain C++ one, which needs no GIL:
//! std::invalid_argument with the message of a ValueError, and std::runtime_error otherwise.
template <typename Work>
auto in_python(const Work& work)
{
    const py::gil_scoped_acquire gil;
    try {
        return work();
    } catch (const py::error_already_set& error) {
        const std::string message = py::str(error.value());
        if (error.matches(PyExc_ValueError)) {
            throw std::invalid_argument(message);
        }
        throw std::runtime_error(std::string(py::str(error.type().attr("__name__"))) + ": " +
                                 message);
    }
}

//! A burst's symbols, as Python sees them. They are lent for one call, and Python may keep this.
struct lent_source {
    carrier::symbol_source& get() const
    {
        if (!source) {
            throw std::invalid_argument("these symbols were lent for one call, which has returned");
        }
        return *source;
    }

    carrier::symbol_source* source = nullptr;
};

} // namespace gr::mimo::bindings
