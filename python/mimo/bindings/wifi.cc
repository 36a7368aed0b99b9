// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mimo/wifi/wifi_waveform.h>

namespace gr::mimo::bindings {

void bind_wifi(py::module_& module)
{
    using wifi::wifi_config;
    using wifi::wifi_waveform;
    py::class_<wifi_config, burst_config>(module, "WifiConfig")
        .def(py::init<>())
        .def_readwrite("standard", &wifi_config::standard)
        .def_readwrite("streams", &wifi_config::streams)
        .def_readwrite("constellation", &wifi_config::constellation)
        .def_readwrite("code_rate", &wifi_config::code_rate)
        .def_readwrite("code", &wifi_config::code)
        .def_readwrite("short_prefix", &wifi_config::short_prefix)
        .def_readwrite("space_time_streams", &wifi_config::space_time_streams);

    py::class_<wifi_waveform, waveform, std::shared_ptr<wifi_waveform>>(module, "WifiWaveform")
        .def(py::init<const wifi_config&>(), "config"_a)
        .def(
            "coded_bits",
            [](const wifi_waveform& self, const std::string& payload, int sequence) {
                return to_array(self.coded_bits(
                    std::vector<std::uint8_t>(payload.begin(), payload.end()), sequence));
            },
            "payload"_a,
            "sequence"_a)
        .def("largest_payload", &wifi_waveform::largest_payload)
        .def(
            "modulate",
            [](const wifi_waveform& self,
               const std::vector<std::string>& payloads,
               int scrambler,
               bool aggregate) {
                std::vector<std::vector<std::uint8_t>> frames;
                frames.reserve(payloads.size());
                for (const std::string& payload : payloads) {
                    frames.emplace_back(payload.begin(), payload.end());
                }
                py::list antennas;
                for (const auto& samples : self.modulate(frames, scrambler, aggregate)) {
                    antennas.append(to_array(samples));
                }
                return antennas;
            },
            "payloads"_a,
            "scrambler"_a,
            "aggregate"_a);
}

} // namespace gr::mimo::bindings
