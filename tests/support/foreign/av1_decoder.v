// An AV1 symbol decoder with 16 tables and a window, which answers in the cycle of the request.
// With FAULT, an offset exactly on a boundary falls to the later symbol.
module av1_decoder #(parameter FAULT = 0) (
  input  wire         clk, start, valid, load, is_bool, frozen,
  input  wire [3:0]   ctx,
  input  wire [5:0]   counter,
  input  wire [4:0]   size,
  input  wire [239:0] entries,
  input  wire [14:0]  first, window,
  output reg  [3:0]   used, symbol
);
  reg [250:0] tables [0:15];
  reg [15:0]  range, offset, upper, lower, entry, bound;
  reg [239:0] adapted;
  integer     k;
  wire [5:0]   count;
  wire [4:0]   n;
  wire [239:0] cdf;
  assign {count, n, cdf} = is_bool ? {6'd0, 5'd2, 225'd0, entries[14:0]} : tables[ctx];
  wire [2:0] rate = 4 + (count >= 16) + (count == 32) + (n >= 4);

  always @* begin
    {symbol, upper, lower, used} = {4'd0, range, 20'd0};
    for (k = 0; k + 1 < n; k = k + 1) begin
      bound = (range[15:8] * {8'd0, cdf[15 * k + 6 +: 9]} >> 1) + 4 * (n - 1 - k);
      if (offset < bound + FAULT) {symbol, upper} = {k[3:0] + 4'd1, bound};
      else if (k == symbol) lower = bound;
    end
    for (k = 0; k < 16; k = k + 1) begin
      entry = cdf[15 * k +: 15];
      adapted[15 * k +: 15] = k < symbol ? entry + (32768 - entry >> rate) : entry - (entry >> rate);
      if (upper - lower >> k == 1 && valid && !load) used = 15 - k;
    end
  end

  always @(posedge clk)
    if (start) {range, offset} <= {17'h10000, ~first};
    else if (valid && load) tables[ctx] <= {counter, size, entries};
    else if (valid) begin
      range <= upper - lower << used;
      offset <= {offset - lower, ~window} << used >> 15;
      if (!is_bool && !frozen) tables[ctx] <= {count + (count < 32), n, adapted};
    end
endmodule
