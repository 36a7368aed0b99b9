// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mimo/coding/bcjr.h>
#include <gnuradio/mimo/coding/constellation.h>
#include <gnuradio/mimo/coding/convolutional_code.h>
#include <gnuradio/mimo/coding/framing.h>
#include <gnuradio/mimo/coding/ldpc.h>
#include <gnuradio/mimo/coding/space_time_code.h>
#include <gnuradio/mimo/coding/whitening.h>

namespace gr::mimo::bindings {
namespace {

py::array_t<gr_complex> map_bits(const constellation& points, const array<std::uint8_t>& bits)
{
    std::vector<gr_complex> symbols(bits.size() / points.bits());
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        symbols[i] = points.map(view(bits).subspan(i * points.bits(), points.bits()));
    }
    return to_array(symbols);
}

py::array_t<gr_complex> encode_codewords(const space_time_code& code,
                                         const array<gr_complex>& symbols)
{
    const std::size_t count = symbols.size() / code.symbols();
    const std::size_t entries = static_cast<std::size_t>(code.slots()) * code.tx();
    std::vector<gr_complex> codewords(count * entries);
    for (std::size_t i = 0; i < count; ++i) {
        code.encode(view(symbols).subspan(i * code.symbols(), code.symbols()),
                    span<gr_complex>(codewords).subspan(i * entries, entries));
    }
    return to_array(codewords);
}

py::tuple soften_bits(const constellation& points, const array<float>& llrs)
{
    std::vector<gr_complex> means(llrs.size() / points.bits());
    std::vector<float> variances(means.size());
    for (std::size_t i = 0; i < means.size(); ++i) {
        const soft_symbol symbol =
            points.soften(view(llrs).subspan(i * points.bits(), points.bits()));
        means[i] = symbol.mean;
        variances[i] = std::max(symbol.energy - std::norm(symbol.mean), 0.0F);
    }
    return py::make_tuple(to_array(means), to_array(variances));
}

py::tuple decode_softly(const array<float>& llrs, bool exact)
{
    thread_local std::array<bcjr_decoder, 2> decoders{bcjr_decoder(false), bcjr_decoder(true)};
    py::array_t<float> extrinsic(llrs.size());
    py::array_t<float> bits(std::max<py::ssize_t>(llrs.size() / 2 - bcjr_decoder::memory, 0));
    const span<const float> given = view(llrs);
    const span<float> coded(extrinsic.mutable_data(), extrinsic.size());
    const span<float> inputs(bits.mutable_data(), bits.size());
    {
        const py::gil_scoped_release release;
        decoders[exact].decode(given, coded, inputs);
    }
    return py::make_tuple(bits, extrinsic);
}

//! This and the decoder take any number of codewords, one after another.
py::array_t<std::uint8_t> encode_ldpc(const ldpc_code& code, const array<std::uint8_t>& bits)
{
    const std::size_t size = code.coded_bits();
    std::vector<std::uint8_t> coded(bits.size() / code.bits() * size);
    for (std::size_t word = 0; word * size < coded.size(); ++word) {
        code.encode(view(bits).subspan(word * code.bits(), code.bits()),
                    {&coded[word * size], size});
    }
    return to_array(coded);
}

py::tuple decode_ldpc(const ldpc_code& code, const array<float>& llrs, int iterations, bool stop)
{
    const std::size_t size = code.coded_bits();
    const std::size_t bits = code.bits();
    const py::ssize_t words = llrs.size() / code.coded_bits();
    py::array_t<float> posteriors(words * code.bits());
    py::array_t<float> extrinsic(llrs.size());
    py::array_t<bool> ok(words);
    py::array_t<int> used(words);
    float* const posterior_values = posteriors.mutable_data();
    float* const extrinsic_values = extrinsic.mutable_data();
    bool* const ok_values = ok.mutable_data();
    int* const used_values = used.mutable_data();
    const span<const float> given = view(llrs);
    {
        const py::gil_scoped_release release;
        ldpc_decoder decoder(code);
        for (py::ssize_t word = 0; word < words; ++word) {
            decoder.start(given.subspan(word * size, size));
            bool holds = decoder.decode(iterations);
            while (!stop && decoder.iterations() < iterations) {
                holds = decoder.decode(iterations - decoder.iterations());
            }
            decoder.input_posteriors({posterior_values + word * bits, bits});
            decoder.extrinsic({extrinsic_values + word * size, size});
            ok_values[word] = holds;
            used_values[word] = decoder.iterations();
        }
    }
    return py::make_tuple(posteriors, extrinsic, ok, used);
}

} // namespace

void bind_coding(py::module_& module)
{
    py::class_<ldpc_code>(module, "LdpcCode")
        .def(py::init<int, int, int>(), "bits"_a, "coded_bits"_a, "base_graph"_a)
        .def_property_readonly("base_graph", &ldpc_code::base_graph)
        .def_property_readonly("lifting", &ldpc_code::lifting)
        .def("encode", &encode_ldpc, "bits"_a)
        .def("decode", &decode_ldpc, "llrs"_a, "iterations"_a, "stop"_a);

    module.attr("LATEST_FORMAT_VERSION") = latest_format_version;
    module.attr("FRAME_FORMAT_VERSION") = frame_format_version;
    module.attr("MAX_PAYLOAD_BYTES") = max_payload_bytes;

    py::class_<constellation>(module, "Constellation")
        .def(py::init<const std::string&>(), "name"_a)
        .def_property_readonly("bits", &constellation::bits)
        .def("map", &map_bits, "bits"_a)
        .def("soften", &soften_bits, "llrs"_a);

    module.def(
        "encode_field",
        [](const array<std::uint8_t>& data, std::size_t capacity) {
            std::vector<std::uint8_t> sent(capacity);
            encode_payload(view(data), sent);
            return to_array(sent);
        },
        "data"_a,
        "capacity"_a);
    module.def(
        "decode_field",
        [](const array<float>& llrs, std::size_t size) -> py::object {
            std::vector<std::uint8_t> data(size);
            return decode_payload(view(llrs), data) ? py::object(to_array(data)) : py::none();
        },
        "llrs"_a,
        "size"_a);
    module.def("bcjr", &decode_softly, "llrs"_a, "exact"_a);
    module.def(
        "interleaver_order",
        [](std::size_t size) { return to_array(interleaver_order(size)); },
        "size"_a);
    module.def(
        "scrambler_bits",
        [](std::size_t count) {
            std::vector<std::uint8_t> bits(count);
            std::generate(bits.begin(), bits.end(), [whitening = scrambler()]() mutable {
                return whitening.next();
            });
            return to_array(bits);
        },
        "count"_a);

    py::class_<convolutional_code>(module, "ConvolutionalCode")
        .def(py::init<unsigned, unsigned>(), "first"_a, "second"_a)
        .def(
            "encode",
            [](const convolutional_code& code, const array<std::uint8_t>& bits) {
                return to_array(code.encode(view(bits)));
            },
            "bits"_a)
        .def(
            "decode",
            [](const convolutional_code& code, const array<float>& llrs) {
                return to_array(code.decode(view(llrs)));
            },
            "llrs"_a)
        .def(
            "posteriors",
            [](const convolutional_code& code, const array<float>& llrs) {
                std::vector<float> coded(llrs.size());
                code.posteriors(view(llrs), coded);
                return to_array(coded);
            },
            "llrs"_a);

    py::class_<space_time_code>(module, "SpaceTimeCode")
        .def(py::init<int>(), "tx"_a)
        .def_property_readonly("slots", &space_time_code::slots)
        .def_property_readonly("symbols", &space_time_code::symbols)
        .def("encode", &encode_codewords, "symbols"_a);
}

} // namespace gr::mimo::bindings
