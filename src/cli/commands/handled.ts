import { answerCommand } from "../answer_command.ts";

export default answerCommand("handled", [
  ["handled ping-1a2b3c4d", "Close a ping and tell nobody"],
]);
