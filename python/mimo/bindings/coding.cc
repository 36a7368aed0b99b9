// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/mimo/coding/constellation.h>
#include <gnuradio/mimo/coding/convolutional_code.h>
#include <gnuradio/mimo/coding/framing.h>
#include <gnuradio/mimo/ofdm/space_time_code.h>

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

py::array_t<gr_complex> encode_codewords(const ofdm::space_time_code& code,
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

} // namespace

void bind_coding(py::module_& module)
{
    module.attr("FRAME_FORMAT_VERSION") = frame_format_version;
    module.attr("MAX_PAYLOAD_BYTES") = max_payload_bytes;

    py::class_<constellation>(module, "Constellation")
        .def(py::init<const std::string&>(), "name"_a)
        .def_property_readonly("bits", &constellation::bits)
        .def("map", &map_bits, "bits"_a);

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
            "llrs"_a);

    py::class_<ofdm::space_time_code>(module, "SpaceTimeCode")
        .def(py::init<int>(), "tx"_a)
        .def_property_readonly("slots", &ofdm::space_time_code::slots)
        .def_property_readonly("symbols", &ofdm::space_time_code::symbols)
        .def("encode", &encode_codewords, "symbols"_a);
}

} // namespace gr::mimo::bindings
