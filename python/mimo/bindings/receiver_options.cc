// SPDX-License-Identifier: GPL-3.0-or-later
// A receiver's options, among which are a user's functions.
#include "callbacks.h"

#include <gnuradio/mimo/link/receiver.h>

namespace gr::mimo::bindings {
namespace {

py::dict fields_of(const estimator_input& grid)
{
    const auto symbols = static_cast<py::ssize_t>(grid.times.size());
    const auto carriers = static_cast<py::ssize_t>(grid.bins.size());
    const auto antennas = static_cast<py::ssize_t>(grid.mixing.size()) / grid.rx;
    return py::dict("received"_a = to_array(grid.received, {symbols, carriers, grid.rx}),
                    "symbols"_a = to_array(grid.symbols, {symbols, carriers, grid.tx}),
                    "variances"_a = to_array(grid.variances, {symbols, carriers, grid.tx}),
                    "bins"_a = to_array(grid.bins),
                    "noise_variance"_a = grid.noise_variance,
                    "times"_a = to_array(grid.times),
                    "first"_a = grid.first,
                    "iteration"_a = grid.iteration,
                    "fft_size"_a = grid.fft_size,
                    "cyclic_prefix"_a = grid.cyclic_prefix,
                    "start"_a = grid.start,
                    "rotation"_a = to_array(grid.rotation, {symbols, carriers}),
                    "mixing"_a = to_array(grid.mixing, {grid.rx, antennas}));
}

//! `function` takes the fields of a grid as keywords, and returns a complex array.
void set_estimator(decoding_options& options, py::object function)
{
    options.estimator = [held = share(std::move(function))](const estimator_input& grid) {
        return in_python(
            [&] { return to_vector((*held)(**fields_of(grid)).cast<array<gr_complex>>()); });
    };
}

//! `function` takes the first five arguments of mimo.detect, and returns a real array.
void set_detector(decoding_options& options, py::object function)
{
    options.detector = [held = share(std::move(function))](const detector_input& input) {
        return in_python([&] {
            const auto time = static_cast<py::ssize_t>(input.received.size()) / input.rx;
            const auto bits = static_cast<py::ssize_t>(input.priors.size()) / (time * input.tx);
            const py::object priors =
                bits > 0 ? py::object(to_array(input.priors, {time, input.tx, bits})) : py::none();
            const py::object llrs = (*held)(to_array(input.received, {input.rx, time}),
                                            to_array(input.channel, {time, input.rx, input.tx}),
                                            input.noise_variance,
                                            input.constellation,
                                            priors);
            return to_vector(llrs.cast<array<float>>());
        });
    };
}

//! `function` takes the fields of a grid as a dictionary, and its decoded symbols in a row.
void set_grid_listener(receiver_options& options, py::object function)
{
    options.grid_listener = [held = share(std::move(function))](const decoded_grid& kept) {
        in_python([&] { (*held)(fields_of(kept.grid), to_array(kept.sent)); });
    };
}

void set_restart_listener(receiver_options& options, py::object function)
{
    options.restart_listener = [held = share(std::move(function))] {
        in_python([&] { (*held)(); });
    };
}

} // namespace

void bind_receiver_options(py::module_& module)
{
    py::class_<decoding_options>(module, "DecodingOptions")
        .def("set_estimator", &set_estimator, "function"_a)
        .def("set_detector", &set_detector, "function"_a)
        .def_readwrite("data_aided", &decoding_options::data_aided)
        .def_readwrite("effort", &decoding_options::effort)
        .def_readwrite("conditioning", &decoding_options::conditioning)
        .def_readwrite("keep_bits", &decoding_options::keep_bits);

    py::class_<receiver_options>(module, "ReceiverOptions")
        .def(py::init([] {
            receiver_options options;
            options.keep_symbols = false; // for which a Frame has no field
            return options;
        }))
        .def("set_grid_listener", &set_grid_listener, "function"_a)
        .def("set_restart_listener", &set_restart_listener, "function"_a)
        .def_readonly("decoding", &receiver_options::decoding)
        .def_readwrite("live", &receiver_options::live)
        .def_readwrite("damaged", &receiver_options::damaged)
        .def_readwrite("every_update", &receiver_options::every_update)
        .def_readwrite("keep_frames", &receiver_options::keep_frames)
        .def_readwrite("threads", &receiver_options::threads)
        .def_readwrite("sample_rate", &receiver_options::sample_rate);
}

} // namespace gr::mimo::bindings
