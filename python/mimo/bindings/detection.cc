// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mimo/detection/detector_block.h>
#include <gnuradio/mimo/vector_targets.h>

namespace gr::mimo::bindings {
namespace {

using guarded_detector = guarded<detector>;

py::array_t<float> detect_block(guarded_detector& self,
                                const array<gr_complex>& received,
                                const array<gr_complex>& channel,
                                double noise_variance,
                                const std::optional<array<float>>& priors)
{
    const bool each = channel.ndim() == 3;
    const auto rx = static_cast<int>(channel.shape(each ? 1 : 0));
    const auto tx = static_cast<int>(channel.shape(each ? 2 : 1));
    py::array_t<float> llrs({received.shape(1), py::ssize_t{tx}, py::ssize_t{self.kernel.bits()}});
    const span<float> found(llrs.mutable_data(), llrs.size());
    const auto samples = view(received);
    const auto gains = view(channel);
    const auto given = view(priors);
    unlocked(self.mutex, [&] {
        if (each) {
            self.kernel.detect_each(samples, gains, rx, tx, noise_variance, given, found);
            return;
        }
        self.kernel.set_channel(gains, rx, tx, noise_variance);
        self.kernel.detect(samples, given, found);
    });
    return llrs;
}

} // namespace

void bind_detection(py::module_& module)
{
    module.def("vector_targets", &vector_targets);
    module.def("use_vector_target", &use_vector_target, "name"_a);

    py::class_<detector_config>(module, "DetectorConfig")
        .def(py::init<>())
        .def_readwrite("constellation", &detector_config::constellation)
        .def_readwrite("method", &detector_config::method)
        .def_readwrite("width", &detector_config::width)
        .def_readwrite("clip", &detector_config::clip);

    py::class_<guarded_detector>(module, "Detector")
        .def(py::init<const detector_config&>(), "config"_a)
        .def_property_readonly("bits",
                               [](const guarded_detector& self) { return self.kernel.bits(); })
        .def("detect", &detect_block, "received"_a, "channel"_a, "noise_variance"_a, "priors"_a);

    const auto without_gil = py::call_guard<py::gil_scoped_release>();
    py::class_<detector_block, gr::sync_block, gr::block, gr::basic_block, detector_block::sptr>(
        module, "DetectorBlock")
        .def(py::init(&detector_block::make), "config"_a, "rx"_a, "tx"_a, "noise_variance"_a)
        .def(
            "set_channel",
            [](detector_block& self, const array<gr_complex>& channel) {
                self.set_channel(to_vector(channel));
            },
            "channel"_a)
        .def("set_noise_variance",
             &detector_block::set_noise_variance,
             "noise_variance"_a,
             without_gil);
}

} // namespace gr::mimo::bindings
