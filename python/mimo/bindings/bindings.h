// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/mimo/span.h>

#include <pybind11/complex.h>
#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>

namespace gr::mimo::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
span<const T> view(const array<T>& values)
{
    return {values.data(), static_cast<std::size_t>(values.size())};
}

template <typename T>
span<const T> view(const std::optional<array<T>>& values)
{
    return values ? view(*values) : span<const T>{};
}

template <typename T>
std::vector<T> to_vector(const array<T>& values)
{
    return {values.data(), values.data() + values.size()};
}

//! A copy of `values`, flat unless `shape` is given.
template <typename T>
py::array_t<T> to_array(const std::vector<T>& values, std::vector<py::ssize_t> shape = {})
{
    if (shape.empty()) {
        shape.push_back(static_cast<py::ssize_t>(values.size()));
    }
    return py::array_t<T>(std::move(shape), values.data());
}

//! Runs `work` without the GIL, and without other threads in the same kernel.
template <typename Work>
auto unlocked(std::mutex& kernel, const Work& work)
{
    const py::gil_scoped_release release;
    const std::scoped_lock lock(kernel);
    return work();
}

//! A kernel with the mutex that stands in for the GIL while it works.
template <typename Kernel>
struct guarded {
    template <typename... Arguments>
    explicit guarded(const Arguments&... arguments) : kernel(arguments...)
    {
    }

    Kernel kernel;
    std::mutex mutex;
};

void bind_array_streams(py::module_& module);
void bind_blind(py::module_& module);
void bind_channel(py::module_& module);
void bind_coding(py::module_& module);
void bind_detection(py::module_& module);
void bind_hbkf(py::module_& module);
void bind_link(py::module_& module);
void bind_receiver_options(py::module_& module);
void bind_wifi(py::module_& module);
void bind_python_waveform(py::module_& module);

} // namespace gr::mimo::bindings
