// A VVC decoder that is given each bin's probability, and asks for a byte when it has used one up.
module vvc_asking (
  input  wire        clk, start, valid, bypass, terminate,
  input  wire [14:0] probability,
  input  wire [15:0] first,
  input  wire [7:0]  byte_in,
  output wire        byte_request, bin
);
  reg  [8:0]  range;
  reg  [15:0] value;  // the offset, then `spare` bits that are read already
  reg  [2:0]  spare;
  wire        mps = probability[14] && !terminate;
  wire [4:0]  level = probability[13:9] ^ {5{mps}};
  wire [8:0]  upper = terminate ? 2 : ({5'd0, range[8:5]} * level >> 1) + 4, lower = range - upper;
  wire [23:0] filled = {value, 8'd0} | {byte_in, 7'd0} >> spare;
  wire [23:0] boundary = bypass ? {range, 14'd0} : {lower, 15'd0};
  wire        above = filled >= boundary;
  wire [8:0]  part = above ? upper : lower;
  wire [2:0]  shift = bypass ? 1 : part[8] ? 0 : part[7] ? 1 : part[6] ? 2 : part[5] ? 3
                    : part[4] ? 4 : part[3] ? 5 : 6;
  assign byte_request = valid && shift > spare;
  wire [23:0] rest = (byte_request ? filled : {value, 8'd0}) - (above ? boundary : 0) << shift;
  assign bin = bypass ? above : above ^ mps;
  always @(posedge clk)
    if (start) {range, value, spare} <= {9'd510, first, 3'd7};
    else if (valid) {range, value, spare} <= {bypass ? range : part << shift, rest[23:8], spare - shift};
endmodule
