// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mimo/channel/emulator_block.h>

namespace gr::mimo::bindings {
namespace {

using channel::emulator_block;
using channel::emulator_config;
using guarded_emulator = guarded<channel::emulator>;

//! Pushes [tx, time], in pieces that keep the emulator's own buffers small, and pulls the output.
py::array_t<gr_complex>
run_emulator(guarded_emulator& self, const array<gr_complex>& samples, int rx, bool last)
{
    constexpr std::size_t piece = 16384;
    const auto length = static_cast<std::size_t>(samples.shape(1));
    std::vector<span<const gr_complex>> inputs(samples.shape(0));
    std::vector<std::vector<gr_complex>> received(rx);
    const span<const gr_complex> sent = view(samples);
    unlocked(self.mutex, [&] {
        for (std::size_t first = 0; first <= length; first += piece) {
            for (std::size_t t = 0; t < inputs.size(); ++t) {
                inputs[t] = sent.subspan(t * length + first, std::min(piece, length - first));
            }
            self.kernel.push(inputs);
            if (last && first + piece > length) {
                self.kernel.finish();
            }
            const auto count = static_cast<std::size_t>(self.kernel.ready());
            std::vector<span<gr_complex>> outputs;
            for (auto& antenna : received) {
                antenna.resize(antenna.size() + count);
                outputs.push_back(span<gr_complex>(antenna).subspan(antenna.size() - count, count));
            }
            self.kernel.pull(outputs);
        }
    });
    py::array_t<gr_complex> result({received.size(), received[0].size()});
    for (std::size_t r = 0; r < received.size(); ++r) {
        std::copy(
            received[r].begin(), received[r].end(), result.mutable_data() + r * received[r].size());
    }
    return result;
}

} // namespace

void bind_channel(py::module_& module)
{
    using channel::interferer;
    py::class_<interferer>(module, "Interferer")
        .def(py::init<>())
        .def_readwrite("power_db", &interferer::power_db)
        .def_readwrite("frequency", &interferer::frequency)
        .def_readwrite("bandwidth", &interferer::bandwidth)
        .def_readwrite("duration", &interferer::duration)
        .def_readwrite("interval", &interferer::interval);

    py::class_<emulator_config>(module, "EmulatorConfig")
        .def(py::init<>())
        .def_readwrite("interferers", &emulator_config::interferers)
        .def_readwrite("gain_steps", &emulator_config::gain_steps)
        .def_readwrite("line_of_sight_doppler", &emulator_config::line_of_sight_doppler)
        .def_readwrite("tx", &emulator_config::tx)
        .def_readwrite("rx", &emulator_config::rx)
        .def_readwrite("fading", &emulator_config::fading)
        .def_readwrite("delays", &emulator_config::delays)
        .def_readwrite("powers", &emulator_config::powers)
        .def_readwrite("doppler", &emulator_config::doppler)
        .def_readwrite("rho", &emulator_config::rho)
        .def_readwrite("block_length", &emulator_config::block_length)
        .def_readwrite("rician_k", &emulator_config::rician_k)
        .def_readwrite("tx_mixing", &emulator_config::tx_mixing)
        .def_readwrite("rx_mixing", &emulator_config::rx_mixing)
        .def(
            "set_snapshots",
            [](emulator_config& config, const array<gr_complex>& values) {
                config.snapshots = to_vector(values);
            },
            "snapshots"_a)
        .def_readwrite("phase_noise", &emulator_config::phase_noise)
        .def_readwrite("iq_gain_db", &emulator_config::iq_gain_db)
        .def_readwrite("iq_phase_deg", &emulator_config::iq_phase_deg)
        .def_readwrite("dc_db", &emulator_config::dc_db)
        .def_readwrite("rx_gains_db", &emulator_config::rx_gains_db)
        .def_readwrite("clip_db", &emulator_config::clip_db)
        .def_readwrite("bad_samples", &emulator_config::bad_samples)
        .def_readwrite("glide", &emulator_config::glide)
        .def_readwrite("seed", &emulator_config::seed)
        .def_readwrite("cfo", &emulator_config::cfo)
        .def_readwrite("sro_ppm", &emulator_config::sro_ppm)
        .def_readwrite("snr_db", &emulator_config::snr_db)
        .def_readwrite("signal_power", &emulator_config::signal_power);

    py::class_<channel::fading>(module, "Fading")
        .def(py::init([](const emulator_config& config) {
                 return std::make_unique<channel::fading>(config,
                                                          static_cast<int>(config.delays.size()));
             }),
             "config"_a)
        .def(
            "at",
            [](channel::fading& self, std::int64_t sample) { return to_array(self.at(sample)); },
            "sample"_a);

    py::class_<guarded_emulator>(module, "Emulator")
        .def(py::init<const emulator_config&>(), "config"_a)
        .def("run", &run_emulator, "samples"_a, "rx"_a, "last"_a);

    const auto without_gil = py::call_guard<py::gil_scoped_release>();
    py::class_<emulator_block, gr::block, gr::basic_block, emulator_block::sptr>(module,
                                                                                 "EmulatorBlock")
        .def(py::init(&emulator_block::make), "config"_a, "report_interval"_a)
        .def("set_snr_db", &emulator_block::set_snr_db, "snr_db"_a, without_gil)
        .def("set_cfo", &emulator_block::set_cfo, "cfo"_a, without_gil)
        .def("set_doppler", &emulator_block::set_doppler, "doppler"_a, without_gil);
}

} // namespace gr::mimo::bindings
