// An exported encoder feeds an exported decoder. Both get the operations of ops.hex, the decoder
// with their values blanked, and every value that comes back is printed.
`timescale 1ns / 1ps
module loopback;
  parameter COUNT = 1, BYTES = 1, SYMBOLS = 1, LIMIT = 1;
  reg [63:0] ops[0:COUNT-1], requests[0:COUNT-1];
  integer coded = 0, asked = 0, given = 0, cycle = 0;
  reg clk = 0, rst = 1;
  always #5 clk = !clk;

  wire [8*BYTES-1:0] data;
  wire [BYTES-1:0] keep;
  wire [7:0] value;
  wire last, valid, ready, op_ready, request_ready, value_valid, encoder_error, decoder_error;
  wire op_valid = !rst && coded < COUNT, request_valid = !rst && asked < COUNT;
  wire value_ready = cycle % 5 != 0;

  enc encoder (
    .clk(clk), .rst(rst), .error(encoder_error),
    .s_axis_tdata(ops[coded]), .s_axis_tvalid(op_valid), .s_axis_tready(op_ready),
    .m_axis_tdata(data), .m_axis_tkeep(keep), .m_axis_tlast(last),
    .m_axis_tvalid(valid), .m_axis_tready(ready)
  );
  dec decoder (
    .clk(clk), .rst(rst), .error(decoder_error),
    .s_axis_tdata(requests[asked]), .s_axis_tvalid(request_valid), .s_axis_tready(request_ready),
    .s_axis_coded_tdata(data), .s_axis_coded_tkeep(keep), .s_axis_coded_tlast(last),
    .s_axis_coded_tvalid(valid), .s_axis_coded_tready(ready),
    .m_axis_tdata(value), .m_axis_tvalid(value_valid), .m_axis_tready(value_ready)
  );

  initial begin
    $readmemh("ops.hex", ops);
    $readmemh("requests.hex", requests);
  end
  always @(posedge clk) begin
    cycle <= cycle + 1;
    rst <= cycle < 2;
    if (op_valid && op_ready) coded <= coded + 1;
    if (request_valid && request_ready) asked <= asked + 1;
    if (value_valid && value_ready) begin
      $display("value %0d", value);
      given <= given + 1;
    end
    if (!rst && (encoder_error || decoder_error)) $fatal(1, "error");
    if (given == SYMBOLS || cycle == LIMIT) $finish;
  end
endmodule
