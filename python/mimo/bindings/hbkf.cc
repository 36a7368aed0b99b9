// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mimo/hbkf/data_aided_tracker.h>
#include <gnuradio/mimo/hbkf/ofdm_equalizer.h>
#include <gnuradio/mimo/hbkf/tracker_block.h>

namespace gr::mimo::bindings {
namespace {

using hbkf::tracker_config;
using guarded_tracker = guarded<hbkf::tracker>;
using guarded_data_aided = guarded<hbkf::data_aided_tracker>;

py::dict to_dict(const hbkf::estimate& result, py::ssize_t rx, py::ssize_t tx)
{
    const auto taps = static_cast<py::ssize_t>(result.profile.size());
    const auto bins = static_cast<py::ssize_t>(result.variance.size());
    return py::dict("taps"_a = to_array(result.taps, {taps, rx, tx}),
                    "response"_a = to_array(result.response, {bins, rx, tx}),
                    "variance"_a = to_array(result.variance),
                    "profile"_a = to_array(result.profile),
                    "delay"_a = result.delay,
                    "rho"_a = result.rho,
                    "noise_variance"_a = result.noise_variance,
                    "stray_delay"_a = result.stray_delay);
}

py::dict update_tracker(guarded_tracker& self,
                        const array<gr_complex>& observed,
                        const array<float>& weights,
                        double elapsed)
{
    const hbkf::observation seen{static_cast<int>(observed.shape(1)),
                                 static_cast<int>(observed.shape(2)),
                                 to_vector(observed),
                                 to_vector(weights),
                                 elapsed};
    return to_dict(
        unlocked(self.mutex, [&] { return self.kernel.update(seen); }), seen.rx, seen.tx);
}

py::dict update_data_aided(guarded_data_aided& self,
                           const array<gr_complex>& received,
                           const array<gr_complex>& known,
                           const constellation& points,
                           double elapsed)
{
    const hbkf::codewords block{static_cast<int>(received.shape(3)), view(received), view(known)};
    const std::size_t bits = points.bits();
    std::vector<gr_complex> symbols(block.known.size());
    std::vector<float> llrs(symbols.size() * bits);
    const hbkf::estimate result = unlocked(self.mutex, [&] {
        hbkf::estimate updated = self.kernel.update(block, points, elapsed);
        const hbkf::detection& found = self.kernel.detect(block, points);
        for (std::size_t i = 0; i < symbols.size(); ++i) {
            symbols[i] = found.symbols[i].mean;
            points.demap(found.matched[i],
                         found.gains[i / self.kernel.code().symbols()],
                         span<float>(llrs).subspan(i * bits, bits));
        }
        return updated;
    });
    py::dict fields = to_dict(result, block.rx, self.kernel.code().tx());
    fields["symbols"] = to_array(symbols, {known.shape(0), known.shape(1), known.shape(2)});
    fields["llrs"] =
        to_array(llrs, {known.shape(0), known.shape(1), known.shape(2), points.bits()});
    return fields;
}

template <typename Guarded>
py::class_<Guarded> bind_tracker(py::module_& module, const char* name)
{
    return py::class_<Guarded>(module, name)
        .def("reset", [](Guarded& self) { unlocked(self.mutex, [&] { self.kernel.reset(); }); })
        .def("save",
             [](Guarded& self) {
                 return to_array(unlocked(self.mutex, [&] { return self.kernel.save(); }));
             })
        .def(
            "restore",
            [](Guarded& self, const array<double>& saved) {
                unlocked(self.mutex, [&] { self.kernel.restore(view(saved)); });
            },
            "saved"_a);
}

} // namespace

void bind_hbkf(py::module_& module)
{
    py::class_<tracker_config>(module, "TrackerConfig")
        .def(py::init<>())
        .def_readwrite("fft_size", &tracker_config::fft_size)
        .def_readwrite("taps", &tracker_config::taps)
        .def_readwrite("first_tap", &tracker_config::first_tap)
        .def_readwrite("carriers", &tracker_config::carriers)
        .def_readwrite("rho", &tracker_config::rho)
        .def_readwrite("noise_variance", &tracker_config::noise_variance)
        .def_readwrite("align", &tracker_config::align)
        .def_readwrite("method", &tracker_config::method)
        .def_readwrite("initialisation", &tracker_config::initialisation)
        .def_readwrite("tolerance", &tracker_config::tolerance)
        .def_readwrite("max_iterations", &tracker_config::max_iterations);

    bind_tracker<guarded_tracker>(module, "Tracker")
        .def(py::init<const tracker_config&>(), "config"_a)
        .def("update", &update_tracker, "observed"_a, "weights"_a, "elapsed"_a);

    bind_tracker<guarded_data_aided>(module, "DataAidedTracker")
        .def(py::init<const tracker_config&, int>(), "config"_a, "tx"_a)
        .def("update", &update_data_aided, "received"_a, "known"_a, "points"_a, "elapsed"_a);

    using carrier_sets = const std::vector<std::vector<int>>&;
    py::class_<hbkf::ofdm_equalizer,
               digital::ofdm_equalizer_1d_pilots,
               std::shared_ptr<hbkf::ofdm_equalizer>>(module, "OfdmEqualizer")
        .def(py::init<int,
                      digital::constellation_sptr,
                      carrier_sets,
                      carrier_sets,
                      const std::vector<std::vector<gr_complex>>&,
                      int,
                      int,
                      bool,
                      bool>());

    py::class_<hbkf::tracker_block,
               gr::sync_block,
               gr::block,
               gr::basic_block,
               hbkf::tracker_block::sptr>(module, "TrackerBlock")
        .def(py::init(&hbkf::tracker_block::make), "config"_a, "rx"_a, "tx"_a, "reset_tag"_a);
}

} // namespace gr::mimo::bindings
