// SPDX-License-Identifier: GPL-3.0-or-later
#include "callbacks.h"

#include <gnuradio/mimo/blind/decoder_block.h>
#include <gnuradio/mimo/blind/separation.h>

namespace gr::mimo::bindings {
namespace {

using blind::codec_config;
using blind::separation_config;
using guarded_codec = guarded<blind::codec>;

py::dict decode_codeword(guarded_codec& self,
                         const array<gr_complex>& received,
                         std::optional<double> noise_variance,
                         const std::optional<array<gr_complex>>& channel,
                         const std::optional<array<gr_complex>>& guess,
                         const std::optional<array<gr_complex>>& oracle_order,
                         std::optional<int> iterations,
                         std::optional<double> noise_guess,
                         bool search,
                         const lent_source* lent,
                         std::int64_t first)
{
    blind::decode_hints hints{noise_variance,
                              view(channel),
                              view(guess),
                              view(oracle_order),
                              search,
                              iterations,
                              noise_guess};
    if (lent) {
        const decoding_options& options = lent->get().options();
        hints.data_aided = options.data_aided;
        hints.keep_bits = options.keep_bits;
        hints.detector = options.own_detector();
        if (options.estimator) {
            hints.estimator = [&](auto means, auto variances, int iteration) {
                return lent->get().estimate(first, means, variances, iteration);
            };
        }
    }
    const auto samples = view(received);
    const auto rx = static_cast<int>(received.shape(1));
    const blind::decoded result =
        unlocked(self.mutex, [&] { return self.kernel.decode(samples, rx, hints); });
    const codec_config& config = self.kernel.config();
    return py::dict("bits"_a = to_array(result.bits),
                    "ok"_a = result.ok,
                    "channel"_a = to_array(result.channel, {config.blocks, rx, config.tx}),
                    "drift"_a = to_array(result.drift, {config.blocks, config.tx}),
                    "symbols"_a =
                        to_array(result.symbols, {config.blocks, config.tx, config.block_length}),
                    "noise_variance"_a = result.noise_variance,
                    "iterations"_a = result.iterations,
                    "attempt"_a = static_cast<int>(result.attempt),
                    "raw_bits"_a = to_array(result.raw_bits));
}

py::dict separate_streams(const array<gr_complex>& received,
                          const separation_config& config,
                          const std::optional<array<gr_complex>>& start)
{
    const auto samples = view(received);
    const auto first = view(start);
    const auto rx = static_cast<int>(received.shape(0));
    const blind::separation result = [&] {
        const py::gil_scoped_release release;
        return blind::separate(samples, rx, config, first);
    }();
    return py::dict("channel"_a = to_array(result.channel, {rx, config.tx}),
                    "symbols"_a = to_array(result.symbols, {config.tx, received.shape(1)}),
                    "drift"_a = to_array(result.drift),
                    "noise_variance"_a = result.noise_variance);
}

} // namespace

void bind_blind(py::module_& module)
{
    py::class_<codec_config>(module, "CodecConfig")
        .def(py::init<>())
        .def_readwrite("tx", &codec_config::tx)
        .def_readwrite("constellation", &codec_config::constellation)
        .def_readwrite("block_length", &codec_config::block_length)
        .def_readwrite("blocks", &codec_config::blocks)
        .def_readwrite("marker", &codec_config::marker)
        .def_readwrite("method", &codec_config::method)
        .def_readwrite("effort", &codec_config::effort)
        .def_readwrite("drift", &codec_config::drift);

    py::class_<guarded_codec>(module, "Codec")
        .def(py::init<const codec_config&>(), "config"_a)
        .def_property_readonly("payload_bits",
                               [](const guarded_codec& self) { return self.kernel.payload_bits(); })
        .def(
            "encode",
            [](const guarded_codec& self, const array<std::uint8_t>& bits) {
                return to_array(self.kernel.encode(view(bits)));
            },
            "bits"_a)
        .def("decode",
             &decode_codeword,
             "received"_a,
             "noise_variance"_a,
             "channel"_a,
             "guess"_a,
             "oracle_order"_a,
             "iterations"_a,
             "noise_guess"_a,
             "search"_a,
             "source"_a = nullptr,
             "first"_a = 0);

    py::class_<separation_config>(module, "SeparationConfig")
        .def(py::init<>())
        .def_readwrite("tx", &separation_config::tx)
        .def_readwrite("constellation", &separation_config::constellation)
        .def_readwrite("method", &separation_config::method)
        .def_readwrite("effort", &separation_config::effort)
        .def_readwrite("drift", &separation_config::drift)
        .def_readwrite("iterations", &separation_config::iterations);
    module.def("separate", &separate_streams, "received"_a, "config"_a, "start"_a);

    py::class_<blind::decoder_block, gr::block, gr::basic_block, blind::decoder_block::sptr>(
        module, "BlindDecoderBlock")
        .def(py::init(&blind::decoder_block::make), "config"_a, "rx"_a, "start_tag"_a);
}

} // namespace gr::mimo::bindings
