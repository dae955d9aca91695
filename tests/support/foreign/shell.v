// The example encoder behind other ports, with a slow start and a ready that waits for valid.
module shell #(parameter WAKE = 0, UNRESET = 0, ALARM = 0) (
  input  wire        clk, rst, tvalid, m_ready,
  input  wire [15:0] tdata,  // kind, context, value
  output wire        tready, m_valid, alarm,
  output wire [15:0] m_data,
  output wire [1:0]  m_keep
);
  reg [19:0] age;
  reg spare;
  always @(posedge clk) begin
    age <= rst ? 0 : age + (age < WAKE);
    if (rst && !UNRESET) spare <= 0;
  end

  wire ready;
  assign tready = ready && tvalid && age == WAKE;
  assign alarm = spare || ALARM && m_valid && m_data[15:8] == 8'h5A;
  assign m_keep = 2'b10;
  cabac_encoder inner (
    .clk(clk), .rst_n(!rst), .in_valid(tready), .in_ready(ready),
    .in_init(tdata[15:13] == 5), .in_bypass(tdata[15:13] == 2), .in_terminate(tdata[15:13] == 3),
    .in_ctx({5'd0, tdata[10:7]}), .in_value(tdata[6:0]),
    .out_valid(m_valid), .out_ready(m_ready), .out_byte(m_data[15:8]), .out_last()
  );

  reg taken, fresh;
  reg [8:0] settled;
  always @(posedge clk) {taken, fresh, settled} <= {tready, taken, taken ? inner.range : 9'd0};

  // For a description with `initial_states`.
  initial begin
    inner.contexts[0] = 8;
    inner.contexts[1] = 93;
  end
endmodule
