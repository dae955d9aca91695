// An MQ decoder as T.800 draws it, one shift a cycle, with JPEG 2000's 19 contexts. It asks for each
// byte, which comes a cycle later. With FAULT 1, 0x8F counts as a marker. With 2, a stuffed byte
// gives eight bits. With 3, 0x90 is no marker. With COUNTED it reads `length` bytes, and then makes up ones.
module mq_decoder #(parameter FAULT = 0, COUNTED = 0) (
  input  wire       clk, rst, start,
  input  wire       enable,
  input  wire [4:0] cx,
  output wire       idle,
  output reg        d_valid, d,
  output wire       byte_request,
  input  wire [7:0] byte_in,
  input  wire [15:0] length
);
  localparam IDLE = 0, ASK = 1, TAKE = 2, SHIFT = 3;
  reg [31:0] rows [0:46];
  initial $readmemh("../tables/mq.hex", rows);

  reg [6:0]  contexts [0:18];
  reg [1:0]  phase;
  reg [15:0] a;
  reg [31:0] c;
  reg [7:0]  b;
  reg [3:0]  ct, opening;
  reg [15:0] left;
  reg        marked;
  integer    k;

  wire [31:0] row = rows[contexts[cx][6:1]];
  wire [15:0] qe = row[31:16], rest = a - qe;
  wire        mps = contexts[cx][0], upper = c[31:16] >= qe, is_mps = upper == (rest >= qe);
  wire        marker = marked || COUNTED && left == 0 || b == 8'hFF && byte_in > (FAULT == 1 ? 8'h8E : FAULT == 3 ? 8'h90 : 8'h8F);
  wire        stuffed = b == 8'hFF && FAULT != 2;
  assign idle = phase == IDLE;
  assign byte_request = phase == ASK && !marked;

  always @(posedge clk) begin
    d_valid <= 0;
    case (phase)
      IDLE: if (enable) begin
        {d_valid, d} <= {1'b1, is_mps ? mps : !mps};
        a <= upper ? rest : qe;
        if (upper) c[31:16] <= c[31:16] - qe;
        if (!upper || !rest[15]) begin
          contexts[cx] <= is_mps ? {row[13:8], mps} : {row[6:1], mps ^ row[0]};
          phase <= SHIFT;
        end
      end
      ASK: phase <= TAKE;
      TAKE: begin
        left <= left - 1;
        c <= c + (marker ? 32'hFF00 : byte_in << (stuffed ? 9 : 8));
        {ct, b, marked, phase} <= {!marker && stuffed ? 4'd7 : 4'd8, byte_in, marker, 2'd3};
      end
      SHIFT: if (ct == 0) phase <= ASK;
      else begin
        {c, ct} <= {c << 1, ct - 4'd1};
        if (opening != 0) opening <= opening - 1;
        else a <= a << 1;
        if (opening == 1 || opening == 0 && a[14]) phase <= IDLE;
      end
    endcase
    if (start) begin
      left <= length;
      {a, c, b, ct, opening, marked, phase} <= {16'h8000, 44'd0, 4'd15, 1'b0, 2'd3};
      for (k = 0; k < 19; k = k + 1) contexts[k] <= k == 0 ? 8 : k == 17 ? 6 : k == 18 ? 92 : 0;
    end
    if (rst) {phase, d_valid} <= 0;
  end
endmodule
